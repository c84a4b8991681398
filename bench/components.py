"""The tilted sampler with components switched off. It needs `pip install ./bench/ablation`."""

from typing import Any

from _ablation import COMPONENTS, average_without

import syncbound as sb
from syncbound._api.averages import core_options
from syncbound._api.link import native
from syncbound._api.synchronizer import using


def without(
    link: sb.Link,
    snr_db: float,
    s: float,
    components: list[str],
    *,
    rtol: float,
    packets: int,
    checked: bool = False,
    synchronizer: Any = None,
    **more: Any,
) -> Any:
    """Returns the core's estimate from at most `packets` packets, on one thread."""
    options = core_options({"max_samples": packets, "s": s, "sampler": "tilted", **more})
    left_out = [index for name in components for index in COMPONENTS[name]]
    with using(synchronizer, link, options):
        return average_without(left_out, native(link), snr_db, options, rtol, checked)
