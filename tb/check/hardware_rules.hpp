// The rules that hardware can break, by the names that reports give them.
#pragma once

#include <string_view>

namespace rmesim::rule {

/// A request passed or failed in a way that no permitted state of the GPT, TLBs and registers gives.
inline constexpr std::string_view kSyndrome = "syndrome";
/// A refused read returned something other than zeros.
inline constexpr std::string_view kRefusedData = "refused-data";
/// A sync ended while an access accepted before it was unanswered.
inline constexpr std::string_view kSyncEarly = "sync-early";

/// A read returned a value that the line cannot have had.
inline constexpr std::string_view kReadData = "read-data";
/// A read or partial write hit on a line that no cache may hold.
inline constexpr std::string_view kMissingFill = "missing-fill";
/// A write was answered before an earlier write or clean of its ID could have taken effect.
inline constexpr std::string_view kWriteOrder = "write-order";
/// A clean was answered before its dirty line reached memory.
inline constexpr std::string_view kCleanIncomplete = "clean-incomplete";
/// A line was filled while memory still lacked its last write.
inline constexpr std::string_view kLostWrite = "lost-write";

/// Memory was read for no request, or for a refused read while early reads were off.
inline constexpr std::string_view kUnrequestedFill = "unrequested-fill";
/// A fill carried a MECID that no request gave.
inline constexpr std::string_view kFillMecid = "fill-mecid";
/// A line that was not dirty was written to memory.
inline constexpr std::string_view kCleanWriteBack = "clean-write-back";
/// A write-back carried a MECID other than its line's.
inline constexpr std::string_view kWriteBackMecid = "write-back-mecid";
/// A write-back's data is not its line's, encrypted under its context.
inline constexpr std::string_view kCiphertext = "ciphertext";
/// A memory transfer's address is neither a line's nor a line's tags'.
inline constexpr std::string_view kMemoryAddress = "memory-address";

/// An APB transfer had the wrong result.
inline constexpr std::string_view kRegister = "register";
/// An MRS or MSR had the wrong result.
inline constexpr std::string_view kSysreg = "sysreg";
/// A MEC block chose the wrong MECID, or misjudged the AMEC fault.
inline constexpr std::string_view kMecidChoice = "mecid-choice";

/// A request, sync or APB transfer was never answered.
inline constexpr std::string_view kNoResponse = "no-response";
/// A response came for which nothing was waiting.
inline constexpr std::string_view kStrayResponse = "stray-response";

}  // namespace rmesim::rule
