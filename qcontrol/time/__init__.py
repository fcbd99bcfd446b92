"""The one owner of time. Only this folder knows how long a unit is, and how a time is written.

units                            the calendar's units, and text such as "300 per year"
period                           a period: its length and unit, on the calendar or in use
scale                            values with a unit, in a problem's periods
rounding, round_periods          whole numbers of periods, and the periods that qcontrol picks
wording                          a time in the unit that reads best
dates, date_formats, durations   one cell of a log, in days
clock                            a log's times: from a cell to a moment, and back to text
timeline                         a plan's spans: which holds a date, and which share a cap
"""
