"""What a page says is true."""

import families
from conftest import DECK, run

import qcontrol
from qcontrol.output.pages.analyses import comparison_page
from qcontrol.output.pages.solution import evaluation_page


def test_no_page_points_to_a_table_that_it_lacks():
    problem = qcontrol.Problem(**families.wear(100, 100))
    evaluation = qcontrol.evaluate(problem, qcontrol.Policy.every(problem, 5, "50"))
    for page in (evaluation_page(evaluation), comparison_page(qcontrol.compare(problem))):
        assert "for the wait for the other states" in page
        assert "The table gives" not in page


def test_or_worse_is_said_only_if_all_worse_states_are_revised():
    assert "fair or worse" in run("compare", DECK).stdout
    page = run("compare", DECK, "--set", "states.critical.revision_cost=null").stdout
    assert "revise at fair and poor." in page


def test_the_ends_of_a_narrow_range_differ():
    settings = "--set", "states.good.running_cost=-9000", "--vary", "J=12:12.01"
    low, high = run("sweep", DECK, *settings).stdout.splitlines()[1].split()[2:5:2]
    assert float(low) < float(high)


def test_a_machine_that_ever_stands_still_does_not_run_all_the_time():
    assert "runs 99.99999" in run("solve", DECK, "--set", "inspection_time=1e-7").stdout
