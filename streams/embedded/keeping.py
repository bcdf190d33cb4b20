"""How long the journal is kept. A shortened --keep waits, as a shortened window does."""

from risk_core import format_time, parse_time
from risk_core.timebase import DAY, format_duration
from streams.embedded.journal import day_of
from streams.embedded.store import Store
from streams.live.window_notice import minutes_for_months
from streams.text.wording import counted

_GRACE_MS = 30 * DAY


def keep_in_force(store: Store, asked_ms: int, now: int) -> int:
    """The answer is stored with the next checkpoint."""
    manifest = store.manifest
    if manifest.keep_ms is None:
        manifest.keep_ms = _keep_shown_by(store, asked_ms)
    if asked_ms < manifest.keep_ms and (manifest.shorter_keep is None or asked_ms < manifest.shorter_keep[0]):
        manifest.shorter_keep = asked_ms, now + _GRACE_MS
    if manifest.shorter_keep is None or asked_ms >= manifest.keep_ms or now >= manifest.shorter_keep[1]:
        manifest.keep_ms, manifest.shorter_keep = asked_ms, None
    return manifest.keep_ms


def _keep_shown_by(store: Store, asked_ms: int) -> int:
    """Format 1 does not say it. A journal that is older than `asked_ms` explains was kept under a longer one."""
    days = [parse_time(f"{name[:10]}T00:00:00Z") for name in store.journal.sizes()]
    reach = days[-1] - days[0] if days else 0
    return reach + _GRACE_MS + DAY if reach > asked_ms + DAY else asked_ms


def keep_notices(store: Store, asked_ms: int, now: int) -> list[str]:
    notices = [minutes_for_months("--keep", asked_ms, DAY)]
    sizes = [size for day, size in store.journal.sizes().items() if day < day_of(now - asked_ms)]
    if store.manifest.shorter_keep and sizes:
        date = format_time(store.manifest.shorter_keep[1])[:10]
        notices.append(
            f"--keep was shortened to {format_duration(asked_ms)}, which would delete {counted(len(sizes), 'day')} of "
            f"the journal ({sum(sizes):,} bytes). It takes effect on {date}."
        )
    return list(filter(None, notices))
