"""The reference model's alarms and feeds: each tag is followed from instant to instant. Times are seconds."""

import math
from itertools import pairwise

RANK = {"low": 0, "medium": 1, "high": 2}
QUIET = {"shelved": "unshelved", "suppressed": "unsuppressed", "out_of_service": "in_service"}
REASONS = ("repeat", "restated", "suppressed", "ignored", "cleared", "feed_gap")


def feed_gaps(events, now):
    """The (start, end) of the gaps that are known by now, and whether the feed has a heartbeat."""
    states = {}
    for each in events:
        states[each["time"]] = min(each["state"], states.get(each["time"], "up"))  # "down" sorts first
    said = []
    for time, state in sorted(states.items()):
        if not (said and said[-1][1] == state == "down"):
            said.append((time, state))
    gaps, paces = [], []
    for number, ((time, state), (following, _)) in enumerate(pairwise([*said, (math.inf, None)])):
        recent = pairwise(said[max(0, number - 8) : number + 1])
        paces = sorted(b[0] - a[0] for a, b in recent if a[1] == b[1] == "up")
        timeout = max(30, 3 * paces[-2 if len(paces) > 2 else -1]) if paces else math.inf
        if state == "down" or min(following, now) - time > timeout:
            overdue = state == "down" and gaps and gaps[-1][1] == time  # its heartbeat had already been missed
            gaps.append((gaps[-1][0] if overdue else time, following))
    return gaps, bool(paces)


class Tag:
    def __init__(self, name, events, now, settings):
        self.name, self.settings = name, settings
        self.heard, self.left_out, self.quiet_until = [], [], {}
        self.missed = []  # (deadline, raised, answered, outcome) of the demands that were not answered in time
        self.raises, self.spare_answer = [], None
        expiries = {self._expiry(each) for each in events if each["state"] == "shelved"}
        for time in sorted({each["time"] for each in events} | {each for each in expiries if each <= now}):
            self._live_through(time, [each for each in events if each["time"] == time])

    def _expiry(self, each):
        return each.get("until", each["time"] + self.settings["shelving_duration"])

    def quiet(self, time):
        return any(until > time for until in self.quiet_until.values())

    def _live_through(self, time, events):
        def of(state):
            return [each for each in events if each["state"] == state]

        def by_a_person(state):
            return bool(of(state)) and not any(each.get("by") == "system" for each in of(state))

        was_quiet = self.quiet(time - 1e-4)
        for state, ending in QUIET.items():
            if of(ending):
                self.quiet_until[state] = time
            elif of(state):
                stated = [each["until"] for each in of(state) if "until" in each]
                self.quiet_until[state] = (
                    min(stated, default=self._expiry(of(state)[0])) if state == "shelved" else math.inf
                )
        if of("raised"):
            self._raise(time, max(RANK[each.get("priority", "medium")] for each in of("raised")), of("cleared"))
        last = self.raises[-1] if self.raises else None
        if by_a_person("acknowledged"):
            remembered = last and (last["cleared"] >= time or time - last["time"] < self.settings["alarm_window"])
            self.spare_answer = None if remembered and last["answered"] == math.inf else time
        for key, happens in (
            ("answered", by_a_person("acknowledged") or by_a_person("shelved")),
            ("system", of("acknowledged") and not by_a_person("acknowledged")),
            ("cleared", of("cleared")),
        ):
            for each in self.raises if happens else ():
                each[key] = min(each[key], time)
        if of("cleared"):
            self.spare_answer = None
        ended = was_quiet and not self.quiet(time)
        if ended and last and last["time"] < time and last["answered"] == last["cleared"] == math.inf:
            self.heard.append((time, last))

    def _raise(self, time, priority, clears):
        last = self.raises[-1] if self.raises else None
        active = last and last["cleared"] == math.inf and not clears
        if self.settings["restated_alarms"] and active and last["priority"] == priority:
            self.left_out.append((time, "restated"))
            return
        early = self.spare_answer is not None and time - self.spare_answer <= self.settings["clock_skew"]
        never = dict.fromkeys(("answered", "cleared", "system"), math.inf)
        self.raises.append({**never, "time": time, "priority": priority, **({"answered": time} if early else {})})
        self.spare_answer = None
        if self.quiet(time):
            self.left_out.append((time, "suppressed"))
        else:
            self.heard.append((time, self.raises[-1]))

    def outcomes(self, now, gaps):
        """(time, outcome, the time of the demand if it is overdue)"""
        own, before, demand = self.settings["tags"].get(self.name), None, None
        if own == "ignore":
            times = {each["time"] for each in self.raises} | {time for time, _ in self.left_out}
            yield from ((time, "ignored", None) for time in times)
            return
        yield from ((time, reason, None) for time, reason in self.left_out)
        for time, each in self.heard:
            allowed = own or self.settings["deadlines"][list(RANK)[each["priority"]]]
            deadline, answered = time + allowed, each["answered"]
            fleeting = (
                self.settings["cleared_alarms"] == "left_out"
                and each["cleared"] <= deadline
                and each["cleared"] < answered
            )
            in_gap = any(start <= min(answered, deadline) and end > time for start, end in gaps)
            if (
                before
                and time - before[0] <= allowed
                and before[1]["priority"] >= each["priority"]
                and before[1]["answered"] >= time
                and not (before[2] and before[1]["cleared"] <= time)
            ):
                outcome = "repeat"
            else:
                demand = time
                decided = "timely" if answered <= deadline else "late" if now > deadline else "pending"
                outcome = "feed_gap" if in_gap else "cleared" if fleeting else decided
                self.missed += [(deadline, time, answered, outcome)] * (decided == "late" and not fleeting)
            open_ = min(answered, max(each["system"], each["cleared"])) == math.inf and not (in_gap or fleeting)
            yield time, outcome, demand if open_ and now > deadline else None
            before = time, each, fleeting


def lapses(missed, feed, now, settings):
    """How many separate ones the late demands in the window amount to, in thousandths."""
    total, before = 0, (-math.inf, -math.inf)
    for deadline, raised, answered, outcome in sorted(missed):
        then = deadline + 0.001
        gaps, _ = feed_gaps([each for each in feed if each["time"] <= then], then)
        if any(start <= deadline and end > raised for start, end in gaps):
            continue
        apart = min(abs(raised - before[0]), 1e6) * 1000
        weight = min(1000, apart // (3 * (deadline - raised)))
        if answered + 2 <= now and abs(answered - before[1]) > 2:
            weight = min(1000, max(100, apart // (deadline - raised)))
        total += weight * (outcome == "late" and raised > now - settings["alarm_window"])
        before = raised, answered
    return total


def alarm_results(events, now, settings):
    """The windows here are minutes long, so a feed with no heartbeat is lost only when its window is empty."""
    feed = [each for each in events if each.get("feed") == "alarms"]
    gaps, beating = feed_gaps(feed, now)
    alarms = [each for each in events if each["type"] == "alarm"]
    counts, overdue, suppressed = dict.fromkeys(("timely", "late", "pending", *REASONS), 0), set(), 0
    missed = []
    for name in {each["alarm"] for each in alarms}:
        tag = Tag(name, [each for each in alarms if each["alarm"] == name], now, settings)
        suppressed += tag.quiet(now)
        for time, outcome, demand in tag.outcomes(now, gaps):
            if time > now - settings["alarm_window"]:
                counts[outcome] += 1
                overdue |= set() if demand is None else {(name, demand)}
        missed += tag.missed
    raises = [each["time"] for each in alarms if each["state"] == "raised"]
    signs = raises + [each["time"] for each in feed]
    lost = raises and (
        any(end > now for _, end in gaps) or (not beating and now - max(signs) >= settings["alarm_window"])
    )
    left_out = {reason: {"count": counts.pop(reason)} for reason in REASONS}
    return {
        "alarms": counts,
        "lapses": lapses(missed, feed, now, settings) / 1000,
        "alarm_figures": {"overdue": len(overdue), "left_out": left_out, "suppressed_tags": suppressed},
        "basis": {"p_h": "lost" if lost else "measured" if counts["timely"] + counts["late"] else "assumed"},
    }
