/// @file
/// This header includes all of syncbound, which bounds the error probability of short
/// pilot-assisted packets.
///
/// Describe a `Link` first (link.hpp), and then ask a question about it:
/// - `error_probability` gives the bound at one SNR (error_probability.hpp).
/// - `required_snr` and `max_bits` find where the bound meets a target (search.hpp).
/// - `loss_budget` shows how many dB each impairment costs (loss_budget.hpp).
///
/// The stages of the receiver can also be used on their own:
/// - `receive_pilots` simulates the received pilot samples (channel.hpp).
/// - `Synchronizer` estimates the delay, the carrier frequency offset (CFO) and the channel gains
///   from those samples (synchronize.hpp).
/// - `find_bursts` finds every burst in a recording (bursts.hpp).
/// - `detection_threshold` gives the packet detector's threshold (detection.hpp).
/// - `estimation_error` and `cramer_rao` give the accuracy of the estimates (estimation_error.hpp
///   and cramer_rao.hpp).
/// - `conditional_error` gives the bound for given channels and estimates (conditional_error.hpp).
///
/// All functions follow these conventions:
/// - Times are in symbol periods, and frequencies are in cycles per symbol.
/// - `snr_db` is Es/N0 in dB, per complex symbol and per receive antenna.
/// - Arrays with several dimensions are flat and row-major. "packets x `blocks`" means that the
///   blocks of a packet are adjacent.
/// - Bad input throws `std::invalid_argument`, whose message names the field, its value and what is
///   allowed.
/// - The library prints nothing. Check a result's `converged`, and read its `warning`.
/// - The library has no global state, so any function may be called from any number of threads.
#pragma once

#include <syncbound/bursts.hpp>
#include <syncbound/channel.hpp>
#include <syncbound/conditional_error.hpp>
#include <syncbound/cramer_rao.hpp>
#include <syncbound/detection.hpp>
#include <syncbound/error_probability.hpp>
#include <syncbound/estimation_error.hpp>
#include <syncbound/link.hpp>
#include <syncbound/loss_budget.hpp>
#include <syncbound/run.hpp>
#include <syncbound/search.hpp>
#include <syncbound/synchronize.hpp>
#include <syncbound/view.hpp>
