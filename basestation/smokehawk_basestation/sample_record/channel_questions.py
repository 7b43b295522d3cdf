"""The questions about likely slips on a sequential sampler, whose filters are named by channel."""

from collections.abc import Iterator, Mapping

from smokehawk_analysis.sample_record.runs import id_key
from smokehawk_basestation.sample_record.day import Day, DayFlight
from smokehawk_basestation.sample_record.questions import Answer, Question, command_request
from smokehawk_shared.command import StartSequence
from smokehawk_shared.flags import Flag
from smokehawk_shared.instruments.sequential.loading import DONE, PAUSED, ChannelLoading
from smokehawk_shared.lines import LINES

Loadings = Mapping[int, ChannelLoading]


def channel_questions(day: Day, live: DayFlight, flags: Flag, loadings: Loadings) -> list[Question]:
    """The most urgent first. `flags` are the newest record's."""
    return [*_restart(flags, loadings), *_used_id(day, loadings), *_no_id(live, loadings)]


def _restart(flags: Flag, loadings: Loadings) -> Iterator[Question]:
    cut = next((one for one in loadings.values() if one.state == PAUSED), None)
    if cut is None or Flag.STOPPED_RESTART not in flags:
        return
    answers = [
        Answer(f"Carry on with {cut.channel}", [command_request(StartSequence(cut.channel))])
    ]
    if any(one.is_due for one in loadings.values()):
        answers.append(Answer("Start the next channel", [command_request(StartSequence())]))
    text = f"The payload restarted while channel {cut.channel} was open."
    yield Question("restart", text, [*answers[not cut.is_unfinished :], Answer("Not now")])


def _used_id(day: Day, loadings: Loadings) -> Iterator[Question]:
    """Two filters with one ID would be added up as one."""
    for one in (one for one in loadings.values() if one.state != DONE):
        for line in LINES.values():
            sample = day.sample_named(line.medium, name := one.id_on(line))
            own = one.channel, one.loading
            used = sample and any((run.channel, run.loading) != own for run in sample.runs)
            twins = [o for o in loadings.values() if name and id_key(o.id_on(line)) == id_key(name)]
            if used or len(twins) > 1 or day.other_rig_with(line.medium, name):
                answers = [Answer("Another ID…", opens_ids=True), Answer("It is the same one")]
                text = f"The {line.medium} in channel {one.channel} has the ID of another: {name}."
                yield Question(f"used {line.medium} {id_key(name)}", text, answers)


def _no_id(live: DayFlight, loadings: Loadings) -> Iterator[Question]:
    named = {(run.channel, run.loading) for run in live.runs if run.id}
    for run in reversed([run for run in live.runs if run.is_sampling]):
        own, held = (run.channel, run.loading), loadings.get(run.channel)
        if own not in named and held and held.loading == run.loading:
            answers = [Answer("Enter IDs…", opens_ids=True), Answer("Later")]
            yield Question(f"no_id {own}", f"Channel {run.channel} has no ID.", answers)
            return
