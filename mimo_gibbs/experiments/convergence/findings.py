"""The verdicts on one sampler at one point, as columns and in words."""

from mimo_gibbs.detectors.plugins.plugin import Plugin
from mimo_gibbs.detectors.sampling.chain import Chain
from mimo_gibbs.experiments.convergence.verdicts import (
    Fault,
    Sums,
    first_fault,
    mixed_at,
    threshold,
)
from mimo_gibbs.model.link import Link
from mimo_gibbs.report.result import Row, grouped
from mimo_gibbs.simulation.measurements.chain_states import SENT, START
from mimo_gibbs.simulation.statistics.tally import Tally

_TESTED = ("cost", "energy")
_BARELY = 0.002  # the share of the unknowns that change in an iteration


def findings(chain: Chain, link: Link, tally: Tally, curves: list[Row], points: int) -> Row:
    """`points` is how many this sampler has in the run, since they share its false alarms."""
    obstacle = _obstacle(chain, link)
    if not chain.can_be_started:
        return {"posterior_rejected": None, "mixed_at": None, "finding": obstacle}
    length = chain.iterations
    limit = threshold(len(_TESTED) * length * points)
    fault = first_fault({name: Sums.of(tally, f"{SENT}_{name}", length) for name in _TESTED}, limit)
    sent, start = (Sums.of(tally, f"{origin}_distance", length) for origin in (SENT, START))
    mixed = mixed_at(sent, start, tally.series("distances", length))

    sentences = [obstacle or _about_the_move(fault)]
    doubt = _why_it_says_little(tally, link, length, limit)
    if doubt and (obstacle or not fault):
        sentences.append(doubt)
    sentences.append(_about_mixing(mixed, length, curves))
    return {
        "posterior_rejected": None if obstacle else int(fault is not None),
        "mixed_at": mixed,
        "finding": " ".join(sentences),
    }


def _obstacle(chain: Chain, link: Link) -> str | None:
    if not chain.can_be_started:
        reason = "it has no parameter 'start', so it cannot be started at the sent vector"
    elif chain.has_hidden_state:
        reason = "it has more state than its symbols, such as replicas or a momentum"
    elif _has_its_own_alpha(chain):
        reason = "its alpha goes to its constructor; the test follows only that of its call"
    elif link.pilots or link.csi_error_db is not None:
        reason = "the channel is estimated, so the sent vector is no draw from its posterior"
    else:
        return None
    return f"There is no verdict on the move, because {reason}."


def _has_its_own_alpha(chain: Chain) -> bool:
    if chain.temperature or not isinstance(chain, Plugin):
        return False
    return bool(chain.own_values().get("alpha", 1) != 1)


def _about_the_move(fault: Fault | None) -> str:
    if not fault:
        return "The test found no fault in this move, which does not prove it right."
    side = "high" if fault.is_too_high else "low"
    return (
        f"This move does not keep the posterior: its {fault.statistic} is too {side} from "
        f"iteration {fault.iteration}."
    )


def _why_it_says_little(tally: Tally, link: Link, length: int, limit: float) -> str | None:
    """No score can exceed the root of the number of vectors that have left the sent one."""
    moved = tally.total(f"{SENT}_moved") / (tally.trials * length * link.shape.n)
    away = tally.series(f"{SENT}_away", length).max()
    if moved < _BARELY:
        return "The chain barely moves, and such a chain passes any test; lower the SNR or raise α."
    if away < 4 * limit**2:
        return f"At most {away:.0f} chains were away from the sent vector; run more trials."
    return None


def may_differ_twofold(curves: list[Row]) -> bool:
    """Whether the intervals of the two last distances are too wide to call them alike."""
    sent, start = (rows[-1] for rows in grouped(curves, "origin").values())
    highest = max(sent["distance_high"], start["distance_high"])
    return bool(highest > 2 * min(sent["distance_low"], start["distance_low"]))


def _about_mixing(mixed: int | None, length: int, curves: list[Row]) -> str:
    if mixed is None:
        return (
            f"After {length:,} iterations its runs from the two origins still differ in their "
            "distance from the sent vector, so it needs more to mix."
        )
    if may_differ_twofold(curves):
        return (
            "The trials are too few to show that it has mixed: one of its two distances from the "
            "sent vector may still be twice the other."
        )
    return (
        f"From iteration {mixed:,} its runs from the two origins are about equally far from the "
        "sent vector, which is a sign of mixing."
    )
