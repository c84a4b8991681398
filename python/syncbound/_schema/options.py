"""The table of the questions' options, in groups that the same functions take.

A new option is a row in its group, and a keyword with its default in each public function that
takes it. A command or a sweep offers the options that its function's signature has.
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, TypeAlias, TypedDict

from .row import Quantity, Setting

PilotChoice: TypeAlias = bool | Iterable[int]

# The bounds that some code achieves with the link's own receiver. The other bounds assume an ideal
# receiver, which has perfect CSI and synchronization.
ACHIEVABLE = ("rcus", "rcu")


class SamplingOptions(TypedDict, total=False):
    """The options of every average over channels."""

    rtol: Annotated[float, Setting("The relative standard error to stop at.", metavar="R")]
    max_samples: Annotated[
        int, Setting("The number of packets after which to give up.", quantity=Quantity.COUNT)
    ]
    seed: Annotated[
        int, Setting("The same seed gives the same result on any number of threads.", least=0)
    ]
    sampler: Annotated[
        str,
        Setting(
            "How packets are drawn.",
            choices={
                "auto": "the sampler that suits the link",
                "tilted": "importance sampling with a proposal for each known cause of failure",
                "general": "importance sampling that needs no knowledge of the link",
                "plain": "no importance sampling",
            },
        ),
    ]
    time_limit: Annotated[
        float | None,
        Setting(
            "Return the best answer so far after this long. By default there is no limit.",
            quantity=Quantity.DURATION,
            metavar="SECONDS",
            label="Time limit (s)",
        ),
    ]


class BoundOptions(SamplingOptions, total=False):
    """The options of the questions that offer a choice of bounds."""

    bound: Annotated[
        str,
        Setting(
            "The bound to compute.",
            choices={
                "rcus": "the random-coding union bound with parameter s",
                "rcu": "the tighter random-coding union bound",
                "converse": "the meta-converse, which no code beats",
                "normal_approximation": "for an ideal receiver",
                "outage": "the outage probability",
            },
            shell_note="Several bounds, or 'all', are shown side by side. A budget takes either "
            "rcus or rcu.",
        ),
    ]
    method: Annotated[
        str,
        Setting(
            "How the RCUs bound is evaluated for each channel draw.",
            choices={
                "saddlepoint": "the saddlepoint approximation",
                "normal": "the normal approximation",
                "monte_carlo": "simulated data and noise",
                "exact": "numerical inversion of the generating function",
            },
            bounds=["rcus"],
        ),
    ]
    s: Annotated[
        float | None,
        Setting("The parameter of the RCUs bound. By default it is optimised.", bounds=["rcus"]),
    ]
    optimize_pilots: Annotated[
        PilotChoice,
        Setting(
            "Find the best number of pilots, among all counts or among those given.",
            metavar="COUNTS",
            shell_note="Write the counts as 7,15,31 or 4:20.",
            bounds=ACHIEVABLE,
        ),
    ]


class FixedSamples(TypedDict, total=False):
    """The option of the averages that are not part of a search."""

    samples: Annotated[
        int | None,
        Setting(
            "Evaluate this many packets instead of stopping at a standard error.",
            quantity=Quantity.COUNT,
        ),
    ]


class SweepOptions(BoundOptions, FixedSamples, total=False):
    """All that a question takes beside its link, and so all that a sweep takes as keywords."""

    snr_db: Annotated[
        float,
        Setting(
            "Es/N0 in dB, per complex symbol and receive antenna.",
            metavar="DB",
            shell_note="Give one value, several, or start:stop:step with both ends included.",
            label="$E_s/N_0$ (dB)",
        ),
    ]
    ebn0_db: Annotated[
        float,
        Setting(
            "Eb/N0 in dB, with the pilots' energy counted.",
            metavar="DB",
            shell_note="It replaces --snr-db.",
            label="$E_b/N_0$ (dB)",
        ),
    ]
    code_rate: Annotated[
        float,
        Setting(
            "The payload divided by the coded bits that the data symbols hold.",
            quantity=Quantity.RATIO,
            metavar="R",
            shell_note="It replaces --bits.",
            label="Code rate",
        ),
    ]
    target: Annotated[
        float,
        Setting(
            "The packet error probability to meet, such as 1e-5.",
            metavar="P",
            label="Target error probability",
            logarithmic=True,
        ),
    ]
    atol_db: Annotated[
        float, Setting("The standard error of the SNR to stop at, in dB.", metavar="DB")
    ]


class BudgetOptions(TypedDict, total=False):
    """What a loss budget takes beside the options of its searches."""

    remedies: Annotated[
        bool,
        Setting(
            "Whether to try changes to the tracker, the pilots and the antennas, and to measure "
            "roughly what each change gains."
        ),
    ]


class Shorthands(TypedDict, total=False):
    """What the command and scenario files take in place of a field. A scenario can sweep them."""

    speed: Annotated[
        float,
        Setting(
            "The speed of the transmitter or the receiver.",
            quantity=Quantity.SPEED,
            shell_note="With --carrier, and --symbol-rate or --scs, it replaces --doppler.",
        ),
    ]
    preamble: Annotated[
        int,
        Setting(
            "The number of pilots at the start of each block.",
            least=0,
            quantity=Quantity.TIME,
            shell_note="This flag and the next three replace --pilot-positions.",
            label="Preamble (symbols)",
        ),
    ]
    postamble: Annotated[
        int,
        Setting(
            "The number of pilots at the end of each block.",
            least=0,
            quantity=Quantity.TIME,
            label="Postamble (symbols)",
        ),
    ]
    pilot_period: Annotated[
        int | None,
        Setting(
            "Between the preamble and the postamble, each whole period of this length ends in "
            "pilots.",
            quantity=Quantity.TIME,
            label="Pilot period (symbols)",
        ),
    ]
    pilot_block: Annotated[
        int,
        Setting(
            "The number of pilots at the end of each period. By default there is one.",
            label="Pilots per period (symbols)",
        ),
    ]


class GridSettings(TypedDict, total=False):
    """The arguments of `Link.ofdm` and `Link.nr` that are not fields. A scenario can sweep them."""

    prbs: Annotated[
        int,
        Setting(
            "The number of 5G NR resource blocks, of 12 subcarriers each.",
            label="Resource blocks",
        ),
    ]
    symbols: Annotated[
        int,
        Setting(
            "The number of OFDM symbols in a block, which for NR is one hop.",
            shell_note="With --prbs or --subcarriers, it replaces --blocklength and the pilots' "
            "flags, and the defaults become one block, QPSK, --tracking pilots and --max-delay 0.",
            label="OFDM symbols",
        ),
    ]
    dmrs_symbols: Annotated[
        Sequence[int],
        Setting(
            "The OFDM symbols of a hop that have NR's demodulation reference signal (DMRS), "
            "counted from 0.",
            metavar="LIST",
            label="DMRS symbols",
        ),
    ]
    dmrs_type: Annotated[
        int,
        Setting(
            "The DMRS is on every second subcarrier (type 1), or on two of every six (type 2).",
            metavar="1|2",
            label="DMRS type",
        ),
    ]
    hops: Annotated[
        int,
        Setting("The number of NR frequency hops, which fade independently.", label="Hops"),
    ]
    pilot_symbols: Annotated[
        Sequence[int],
        Setting(
            "The OFDM symbols of a block that have pilots, counted from 0.",
            metavar="LIST",
            label="Pilot symbols",
        ),
    ]
    pilot_spacing: Annotated[
        int,
        Setting(
            "The number of subcarriers from one pilot to the next, in those symbols.",
            label="Pilot spacing (subcarriers)",
        ),
    ]


class CommandSettings(TypedDict, total=False):
    """What the command and scenario files take beside fields and options. None can be swept."""

    awgn: Annotated[
        bool, Setting("Use the AWGN channel: one block, no pilots, no fading, an ideal receiver.")
    ]
    symbol_rate: Annotated[
        float,
        Setting(
            "The symbol rate, which converts seconds and hertz to symbols.",
            quantity=Quantity.RATE,
            metavar="RATE",
        ),
    ]
    sample_rate: Annotated[
        float,
        Setting(
            "The samples per second of a recording that does not give them itself.",
            quantity=Quantity.RATE,
            metavar="RATE",
        ),
    ]
    scs: Annotated[
        float,
        Setting(
            "OFDM's subcarrier spacing, which converts seconds and hertz in place of the symbol "
            "rate.",
            quantity=Quantity.RATE,
            metavar="HZ",
        ),
    ]
    carrier: Annotated[
        float,
        Setting(
            "The carrier frequency, which converts ppm and speeds to hertz.",
            quantity=Quantity.RATE,
            metavar="HZ",
        ),
    ]
    threads: Annotated[
        int | None, Setting("The number of threads. By default there is one for each core.")
    ]
