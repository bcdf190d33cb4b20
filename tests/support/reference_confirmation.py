"""The reference model's transitions and confirmed classes, step by step."""

import math

from scipy.special import betaincinv

from tests.support.reference import L0, TAU, steps, trials_of
from tests.support.reference import site as site_at

FACTORS = ("p_s", "p_d", "p_h")


def bound(failures, trials, separate):
    return 0 if separate < 3 else betaincinv(separate + 0.5, (trials - failures) * separate / failures + 0.5, 0.004)


def sure_classes(element, site, faults, settings):
    """By factor. The stand-in's `element` is None."""
    tau, (low, high) = settings.get("development_time", TAU), settings["class_limits"]
    late, n0 = site["alarms"]["late"], settings["prior_strength"]
    trials = late + site["alarms"]["timely"]
    share = (L0 * n0 + late) / (n0 + trials)
    resting = [0.99, math.exp(-288 / tau), (1 - L0) * 0.973]
    estimated = [*resting[:2], (1 - share) * 0.973] if element is None else [element[each] for each in FACTORS]
    pools = [(faults.count(False), len(faults)), *([(element["misses"], element["trials"])] if element else [])]
    static = max(0.01, *(bound(misses, tried, misses) for misses, tried in pools))
    human = (1 - min(share, max(L0, bound(late, trials, site["lapses"])))) * 0.973
    sure = [max(estimated[0], 1 - static), estimated[1], human]

    def class_of(factors):
        r = 1 - math.prod(factors)
        return 1 if r < low else 2 if r <= high else 3

    def leads(n, factors):
        rises = [rest - each for rest, each in zip(resting, factors, strict=True)]
        return rises[n] > max(0, *rises[:n], *rises[n + 1 :])

    alone = [min(class_of(sure), class_of([*resting[:n], sure[n], *resting[n + 1 :]])) for n in range(3)]
    classes = [class_of(sure) if leads(n, sure) else alone[n] for n in range(3)]
    silent = estimated[1] < math.exp(-settings["silent_after"] / tau) - 1e-12
    if leads(1, estimated) or (silent and class_of([estimated[0], resting[1], estimated[2]]) < class_of(estimated)):
        classes[1] = class_of(estimated)
    return classes


def judged(events, start, end, settings, named=None):
    """{(time, element or None, from, to): when it was confirmed}, and by step the confirmed classes."""
    transitions, confirmed_by_step, confirmed, before, waiting = {}, {}, {}, {}, []
    resting = site_at([], start, settings, named)["risk_class"]
    for now, site, held in steps(events, start, end, settings, named):
        seen = [each for each in events if each["time"] <= now]
        tried = (each for name in site["elements"] for each in trials_of(seen, name, now, settings))
        faults = [warned for actual, warned in tried if actual == "danger"]
        in_service = {name: each for name, each in site["elements"].items() if each["risk_class"]}
        sure = {name: sure_classes(each, site, faults, settings) for name, each in in_service.items()}
        stand_in = [] if sure else [sure_classes(None, site, faults, settings)]
        sure[None] = [max(each) for each in zip(*sure.values(), *stand_in, strict=True)]
        for name, level in held.items():
            own = [each for other, each in in_service.items() if name in (None, other)]
            lost = [any(each["basis"][factor] == "lost" for each in own) for factor in FACTORS[:2]]
            lost.append(site["basis"]["p_h"] == "lost")
            confirmed[name] = [
                max(was if is_lost else min(was, level), min(level, now_sure))
                for was, is_lost, now_sure in zip(
                    confirmed.get(name, [1] * 3), lost, sure.get(name, [1] * 3), strict=True
                )
            ]
            confirmed[name] = [each if each > resting else 1 for each in confirmed[name]]
            if level != before.get(name, resting):
                transitions[key := (now, name, before.get(name, resting), level)] = None
                waiting += [key] * (level > key[2])
        waiting = [key for key in waiting if held[key[1]] >= key[3] and transitions[key] is None]
        classes = {name: max(*each, min(held[name], resting)) for name, each in confirmed.items()}
        transitions |= {key: now for key in waiting if classes[key[1]] >= key[3]}
        before, confirmed_by_step[now] = held, classes
    return transitions, confirmed_by_step
