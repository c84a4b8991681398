/// @file
/// Marks what a shared build of the library exports.
#pragma once

#define SYNCBOUND_API __attribute__((visibility("default")))
