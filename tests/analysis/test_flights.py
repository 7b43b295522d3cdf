from smokehawk_analysis.flights import series_of
from smokehawk_shared.flags import FLAGS, Flag
from smokehawk_shared.log.reading import FlightLog
from smokehawk_shared.record import Record


def test_every_flag_fits_the_floats_of_a_record_table():
    every = Flag(sum(FLAGS.values()))
    series = series_of(FlightLog(1, 100_001, [Record(1, 100_001, 0, 0, every)], [], None))
    assert int(series.flags[0]) == every
