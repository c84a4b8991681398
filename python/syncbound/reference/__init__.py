"""The model in plain NumPy, equation by equation. It is slow, and independent of the compiled core.

The model is that of Kislal, Rajiv, Durisi, Ström and Mitra, "Is Synchronization a Bottleneck for
Pilot-Assisted URLLC Links?", arXiv:2401.09089. Sections, theorems and algorithms are cited from
that paper.

A packet crosses several blocks that fade independently. From the pilots in each block, the receiver
estimates the delay, the carrier frequency offset (CFO) and the channel gain. It then decodes as if
those estimates were exact, which is mismatched decoding with a scaled nearest-neighbour metric.

Beyond the paper, the channel may vary within a block, through Doppler, phase noise and a frequency
drift. The receiver may then track the channel, from the pilots or along each codeword. A block may
also be a grid of OFDM symbols, on a frequency-selective channel. On a single carrier, the CFO may
reach several symbol rates.

Start with ``_average.error_probability``, which takes packets through these modules in order:

==================  ===========================================================================
``_link``           the fields that are read from a link, and the constellations
``_waveform``       pilot positions, pilot power and pulse shapes
``_random``         noise samples and data symbols
``_propagation``    the delay, and each symbol's gain: fading, CFO, drift and phase noise
``_channel``        the received pilot window (Section II-C)
``_synchronize``    synchronization and channel estimation (Algorithm 1)
``_detection``      the threshold of the packet detector, which is not in the paper
``_conditional``    the RCUs bound for one draw of the channel and its estimates (Section III-A)
``_decoder``        the received data symbols and their information density, drawn directly
``_mgf``            the moment generating function (MGF) of that density (Section IV-B)
``_gaussian``       the same MGF for Gaussian codebooks
``_tail``           the error probability from an MGF (Theorem 1, or Laplace inversion)
``_average``        the average over the channel (Algorithm 2)
==================  ===========================================================================

On a time-varying channel or with a tracker, these modules replace ``_conditional`` and the MGFs:

========================  =====================================================================
``_time_varying``         a packet's way from the channel to the decoder, with drawn data
``_prior``                the channel model that a tracker assumes
``_tracker_synchronize``  a tracker's synchronizer, and its metric Λ
``_search``               the global maximum of a metric, from a first grid with several lobes
``_tracker_detection``    the maximum of Λ in noise alone, for the detector's threshold
``_tracker``              a tracker's channel estimate for each data symbol
========================  =====================================================================

Up to a ``max_frequency_offset`` of 0.05, the CFO rotates whole symbols. In a wider range, it
rotates the waveform, and the receiver removes its estimate before the matched filter. The modules
above then call these:

=====================  ========================================================================
``_wide_range``        the rotating waveform, its sample rate, and a mistuned filter's ISI
``_wide_synchronize``  the search of that range by FFT, for either metric, ending in ``_search``
=====================  ========================================================================

An OFDM link has the same ``_prior``, ``_tracker`` and ``_decoder``, and no synchronizer:

==================  ===========================================================================
``_delay_profile``  the power delay profiles, and the fading's correlation across subcarriers
``_ofdm``           each resource element's gain and inter-carrier interference, and a packet
==================  ===========================================================================

``_ideal`` has the bounds for an ideal receiver, and ``_cramer_rao`` has the Cramér-Rao bound.

Times are in symbol periods, and frequencies in cycles per symbol. With OFDM, that period leaves out
the cyclic prefix. The noise is CN(0, 1) in each sample, and ``snr_db`` is Es/N0 per complex symbol
and receive antenna. Formulas use these symbols:

========  ====================================================================================
rho       the SNR, as a power ratio
h, ĥ      the channel gain and its estimate
d, f      the delay and the CFO
F         the largest CFO (``max_frequency_offset``)
alpha     the frequency drift, in cycles per symbol squared
g, phi    the fading and the phase noise
K         the Rician factor
S, C      the number of subcarriers, and the fading's correlation across them
iota      the power of the inter-carrier interference, relative to Es
R         the covariance of the gains that a tracker assumes
N, M      the samples per symbol (``upsampling``), and the samples in a pilot window
v(d)      the sampled pilot waveform at the delay d, which is the synchronizer's template
u         the number of points in the constellation
s         the free parameter of the RCUs bound, which scales the decoder's metric
i_s, I    the information density of one symbol, and its sum over a packet, in nats
T         the logarithm of the number of codewords
kappa     the cumulant generating function, kappa(zeta) = log E[exp(-zeta·I)]
========  ====================================================================================
"""

from ._average import converse, error_probability
from ._channel import receive_pilots
from ._conditional import conditional_error
from ._cramer_rao import cramer_rao
from ._detection import detection_threshold
from ._synchronize import synchronize

__all__ = [
    "conditional_error",
    "converse",
    "cramer_rao",
    "detection_threshold",
    "error_probability",
    "receive_pilots",
    "synchronize",
]
