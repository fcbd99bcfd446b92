"""From inspection records to a transition matrix: maximum likelihood for a Markov chain that is
seen at uneven intervals. The literature calls this panel data, and with misreadings a hidden Markov
model.

    U          the wear of one tick. A tick is a period, or in continuous time a tiny part of one
    W          the work that nobody recorded: it leaves a state alone, or improves it
    V          more such work, which follows on a finding
    P          a tick without recorded work: W U
    E_k        the effect of the treatment k
    c(i, k)    the chance that the owner does k to the true state i, in a tick without a finding
    (i, n, j)  a pair of observations: state i, and n ticks later state j
    O(i, r)    the chance of the rating r in the true state i, if ratings may be misread
    L          the log-likelihood: the sum of log P^n(i, j) over the pairs, if both ends are seen
               and no work is recorded. `factors` has the product for any other pair

The failure's row of U is all zeros. So P^n(i, failure) is the chance of failing in tick n exactly,
and every other entry implies that there was no failure before.

    known                    what the problem says already: readings, and some treatments
    exposure                 when each unit was under watch, where there is one working state
    weights                  rows that stand for many units
    pairs                    a log as pairs, with the help of successive, gaps and thinning
    legs                     a pair, cut at its recorded work
    parameters, factors      what is fitted, and the matrix of a leg as a product of those
    likelihood, histories    the E step, for states that are seen and for hidden ones
    evidence                 both together, for one log
    em, estimator            the climb to the maximum, and which rows it may change
    maximum                  the climbs of one fit, and which rows they leave open
    scheduled                work that says nothing of the hidden state
    habits                   the owner's usual work
    checking, diagnostics    goodness of fit, and what else speaks against the estimate
    bootstrap                intervals
    fit                      the way in
    lives/                   a law for each stay, in the place of all that
    file_to_fit, output/     a problem file without its wear, and the fit for its readers

Reference: the manual of Christopher Jackson's R package msm, on panel data, exact times of death
and misclassification.
"""
