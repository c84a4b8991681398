/// @file
/// Defines `SYNCBOUND_API`, which marks the symbols that a shared build of the library exports.
#pragma once

#include <cstddef>

// These two settings of libstdc++ change the layout of the library's structs. Each symbol's name
// carries a tag for them, so a program that was built with other settings than the library fails to
// link, where it would otherwise crash.
#if defined(_GLIBCXX_DEBUG)
#define SYNCBOUND_ABI , abi_tag("built_with_GLIBCXX_DEBUG")
#elif defined(_GLIBCXX_USE_CXX11_ABI) && !_GLIBCXX_USE_CXX11_ABI
#define SYNCBOUND_ABI , abi_tag("built_with_GLIBCXX_USE_CXX11_ABI_0")
#else
#define SYNCBOUND_ABI
#endif

#define SYNCBOUND_API __attribute__((visibility("default") SYNCBOUND_ABI))
