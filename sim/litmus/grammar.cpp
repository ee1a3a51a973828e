#include "sim/litmus/grammar.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <map>

#include "firmware/hal/encodings.hpp"
#include "firmware/rmm/slots.hpp"
#include "tb/agents/pe/event.hpp"
#include "tb/arch/registers.hpp"
#include "tb/check/rules.hpp"

namespace rmesim::litmus {
namespace {

namespace hal = rmefw::hal;
namespace rmm = rmefw::rmm;
using O = Operand;

constexpr unsigned kAccessClauses = kMecid | kTags | kAs | kExpect;

constexpr std::array kVerbs{
    Verb{"load virtual", Action::LoadVirtual, {O::VirtualAddress, O::Size}, 8, kAs | kExpect},
    Verb{"store virtual", Action::StoreVirtual, {O::VirtualAddress, O::Value, O::Size}, 8},
    Verb{"load", Action::Load, {O::Pas, O::Address, O::Size}, 8, kAccessClauses},
    Verb{"store", Action::Store, {O::Pas, O::Address, O::Value, O::Size}, 8, kAccessClauses},
    Verb{"gpt", Action::SetGpi, {O::Address, O::Gpi}},
    Verb{"descriptor", Action::SetDescriptor, {O::Address, O::Value, O::Size}, kDescriptorSpan},
    Verb{"dc", Action::Clean, {O::Clean, O::Pas, O::Address, O::Size}, kLineBytes},
    Verb{"tlbi", Action::TlbiRange, {O::RangeTlbi, O::Address, O::Size}, kPageBytes},
    Verb{"tlbi", Action::Tlbi, {O::Tlbi}},
    Verb{"dsb", Action::Dsb, {O::Barrier}},
    Verb{"dmb", Action::Dmb, {O::Barrier}},
    Verb{"isb", Action::Isb},
    Verb{"msr", Action::Msr, {O::SystemRegister, O::Value}},
    Verb{"enter", Action::Enter, {O::Level}},
    Verb{"read", Action::ReadRegister, {O::Register}, 0, kAs | kExpect},
    Verb{"write", Action::WriteRegister, {O::Register, O::Value}, 0, kExpect},
    Verb{"signal", Action::Signal, {O::Label}},
    Verb{"wait", Action::Wait, {O::Label}},
    Verb{"delay", Action::Delay, {O::Value}},
    Verb{"hold load", Action::HoldLoad, {O::Pas, O::Address, O::Size}, 8, kMecid},
    Verb{"hold store", Action::HoldStore, {O::Pas, O::Address, O::Value, O::Size}, 8, kMecid | kTags},
    Verb{"release", Action::Release, {O::Pas, O::Address}},
    Verb{"evict", Action::Evict, {O::Address}},
    Verb{"speculate", Action::Speculate, {O::Regime, O::VirtualAddress}},
    Verb{"delegate", Action::Delegate, {O::Address, O::World}, 0, kExpect},
    Verb{"undelegate", Action::Undelegate, {O::Address, O::World}, 0, kExpect},
    Verb{"scrub", Action::Scrub, {O::Address, O::World}, 0, kExpect},
    Verb{"merge", Action::Merge, {O::Address, O::Size}, kMaxSweepBytes, kExpect},
    Verb{"split", Action::Split, {O::Address, O::Size}, kMaxSweepBytes, kExpect},
    Verb{"refresh", Action::Refresh, {O::Mecid}, 0, kExpect},
    Verb{"rmm boot", Action::RmmBoot},
    Verb{"rmm delegate", Action::RmmDelegate, {O::Address}},
    Verb{"rmm scrub", Action::RmmScrub, {O::Address}},
    Verb{"rmm undelegate", Action::RmmUndelegate, {O::Address}},
    Verb{"rmm create", Action::RmmCreate, {O::Realm, O::Address}},
    Verb{"rmm create-sharing", Action::RmmCreateSharing, {O::Realm, O::Address}},
    Verb{"rmm destroy", Action::RmmDestroy, {O::Realm}},
    Verb{"rmm add", Action::RmmAdd, {O::Realm, O::Address, O::Value}},
    Verb{"rmm add-shared", Action::RmmAddShared, {O::Realm, O::Address, O::Value}},
    Verb{"rmm remove", Action::RmmRemove, {O::Address}},
    Verb{"rmm retire", Action::RmmRetire, {O::Realm, O::Address}},
    Verb{"rmm update-amec", Action::RmmUpdateAmec, {O::Realm, O::Address}},
    Verb{"rmm hold", Action::RmmHold, {O::Realm, O::Address}},
    Verb{"rmm enter", Action::RmmEnter, {O::Realm}},
    Verb{"rmm enter-el2", Action::RmmEnterEl2},
    Verb{"rmm leave", Action::RmmLeave},
    Verb{"rmm map", Action::RmmMap, {O::Window, O::Address}},
    Verb{"rmm update", Action::RmmUpdate, {O::Window, O::Mecid, O::Address}},
    Verb{"rmm enable-emec", Action::RmmEnableEmec},
    Verb{"rmm enable-emec-from-el3", Action::RmmEnableEmecFromEl3},
    Verb{"claim changing", Action::Changing, {O::Address, O::Size}, kPageBytes},
    Verb{"claim owned", Action::Owned, {O::Address, O::Gpi, O::Size}, kPageBytes},
    Verb{"claim scrubbing", Action::Scrubbing, {O::Address, O::Size}, kPageBytes},
    Verb{"claim scrubbed", Action::Scrubbed, {O::Address, O::Size}, kPageBytes},
    Verb{"claim assigned", Action::Assigned, {O::Address}},
    Verb{"claim mapped", Action::Mapped, {O::Address}},
    Verb{"claim freed", Action::Freed, {O::Address}},
    Verb{"claim in-use", Action::InUse, {O::Address}},
    Verb{"claim refreshing", Action::Refreshing, {O::Mecid}},
    Verb{"claim refreshed", Action::Refreshed, {O::Mecid}},
};

struct Word {
  std::string text;
  std::uint16_t code;

  template <typename Code>
  Word(std::string_view word, Code value) : text(word), code(static_cast<std::uint16_t>(value)) {}
};
/// The first word for a code is the one that is printed.
using Words = std::vector<Word>;

std::string generic_name(unsigned encoding) {
  return fmt::format("s{}_{}_c{}_c{}_{}", encoding >> 14, encoding >> 11 & 7, encoding >> 7 & 15,
                     encoding >> 3 & 15, encoding & 7);
}

/// The PE's names for the encodings with this op0 and a CRn in range, and then their generic ones.
Words encodings(unsigned op0, unsigned first_crn, unsigned last_crn) {
  Words words;
  Words generic;
  for (unsigned encoding = op0 << 14; encoding < (op0 + 1) << 14; ++encoding) {
    const unsigned crn = encoding >> 7 & 15;
    if (crn < first_crn || crn > last_crn) continue;
    std::string text = encoding_name(static_cast<std::uint16_t>(encoding));
    text.erase(0, text.find(' ') + 1);
    for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    generic.emplace_back(generic_name(encoding), encoding);
    const bool ranged = text == "rpaos" || text == "rpalos";
    if (text != generic.back().text && !ranged) words.emplace_back(text, encoding);
  }
  words.insert(words.end(), generic.begin(), generic.end());
  return words;
}

Words registers() {
  Words words{{"id", reg::kId},
              {"features", reg::kFeatures},
              {"control", reg::kControl},
              {"device_open", reg::kDeviceOpen},
              {"gpccr", reg::kGpccr},
              {"gptbr_low", reg::kGptbrLow},
              {"gptbr_high", reg::kGptbrHigh},
              {"tag_base", reg::kTagBase},
              {"tag_cover_base", reg::kTagCoverBase},
              {"tag_cover_size", reg::kTagCoverSize},
              {"key_command", reg::kKeyCommand},
              {"key_status", reg::kKeyStatus},
              {"refresh", reg::kRefresh},
              {"generation", reg::kGeneration},
              {"events", reg::kEvents},
              {"mismatch_address_low", reg::kMismatchAddressLow},
              {"mismatch_address_high", reg::kMismatchAddressHigh},
              {"mismatch_mecids", reg::kMismatchMecids}};
  return words;
}

Words rules() {
  using namespace rule;
  Words words;
  for (const auto each : {kLateWrite, kSecretLeak, kStaleAccess, kOwnerRefused, kScrubIncomplete,
                          kGpcEnableSequence, kMecidAlias, kMecidLiveUpdate, kMecidNotCleaned,
                          kGranuleNotRealm, kFreeGranuleMapped, kFreeGranuleCached, kMecidNotRefreshed}) {
    words.emplace_back(each, words.size());
  }
  return words;
}

Words make_words(Operand operand) {
  switch (operand) {
    case O::Pas:
      return {
          {"nonsecure", Pas::NonSecure}, {"secure", Pas::Secure}, {"realm", Pas::Realm}, {"root", Pas::Root}};
    case O::World:
      return {{"realm", Pas::Realm}, {"secure", Pas::Secure}};
    case O::Gpi:
      return {{"nonsecure", Gpi::NonSecure}, {"secure", Gpi::Secure},     {"realm", Gpi::Realm},
              {"root", Gpi::Root},           {"noaccess", Gpi::NoAccess}, {"any", Gpi::Any}};
    case O::Level:
      return {{"el0", El::El0}, {"el1", El::El1}, {"el2", El::El2}, {"el3", El::El3}};
    case O::Regime:
      return {{"el1", El::El1}, {"el2", El::El2}, {"el3", El::El3}, {"ipa", kThroughStage2}};
    case O::Clean:
      return {{"cipapa", hal::dc::kCipapa},
              {"cigdpapa", hal::dc::kCigdpapa},
              {"cipae", hal::dc::kCipae},
              {"cigdpae", hal::dc::kCigdpae}};
    case O::RangeTlbi:
      return {{"rpalos", hal::tlbi::kRpalos}, {"rpaos", hal::tlbi::kRpaos}};
    case O::Barrier:
      return {{"sy", 15},  {"st", 14},    {"ld", 13},   {"osh", 3}, {"oshst", 2}, {"oshld", 1},
              {"ish", 11}, {"ishst", 10}, {"ishld", 9}, {"nsh", 7}, {"nshst", 6}, {"nshld", 5}};
    case O::Tlbi:
      return encodings(1, 8, 9);
    case O::SystemRegister:
      return encodings(3, 0, 15);
    case O::Register:
      return registers();
    case O::Window:
      return {
          {"p0", rmm::Window::Primary0}, {"a0", rmm::Window::Alternate0}, {"a1", rmm::Window::Alternate1}};
    case O::Rule:
      return rules();
    default:
      return {};
  }
}

struct Dictionary {
  Words words;
  std::map<std::string, std::uint16_t, std::less<>> codes;
  std::map<std::uint16_t, std::string> names;
};

const Dictionary& dictionary(Operand operand) {
  static std::map<Operand, Dictionary> all;
  const auto [entry, fresh] = all.try_emplace(operand);
  Dictionary& made = entry->second;
  if (fresh) {
    made.words = make_words(operand);
    for (const Word& word : made.words) {
      made.codes.emplace(word.text, word.code);
      made.names.emplace(word.code, word.text);
    }
  }
  return made;
}

std::string_view placeholder(Operand operand) {
  constexpr std::array kNames{"",
                              "PAS",
                              "realm|secure",
                              "GPI",
                              "ADDRESS",
                              "ADDRESS",
                              "el0|el1|el2|el3 [STATE]",
                              "el1|el2|el3|ipa",
                              "VALUE",
                              "[SIZE]",
                              "MECID",
                              "NAME",
                              "KIND",
                              "KIND [VALUE]",
                              "rpalos|rpaos",
                              "[KIND]",
                              "REGISTER",
                              "REGISTER",
                              "RULE",
                              "REALM",
                              "p0|a0|a1"};
  return kNames.at(static_cast<std::size_t>(operand));
}

}  // namespace

std::span<const Verb> verbs() { return kVerbs; }

const Verb& verb_of(Action action) {
  return *std::find_if(kVerbs.begin(), kVerbs.end(), [&](const Verb& verb) { return verb.action == action; });
}

std::string usage(const Verb& verb) {
  std::string text(verb.words);
  for (const Operand operand : verb.operands) {
    if (operand != O::None) text += fmt::format(" {}", placeholder(operand));
  }
  if ((verb.clauses & kMecid) != 0) text += " [mecid N]";
  if ((verb.clauses & kTags) != 0) text += " [tags]";
  if ((verb.clauses & kAs) != 0) text += " [as NAME]";
  if ((verb.clauses & kExpect) != 0) text += " [expect RESULT]";
  return text;
}

std::optional<std::uint16_t> code_of(Operand operand, std::string_view word) {
  if (word == "ns" || word == "non-secure" || word == "non_secure") word = "nonsecure";
  if (word == "no-access" || word == "no_access") word = "noaccess";
  const auto& codes = dictionary(operand).codes;
  const auto found = codes.find(word);
  return found == codes.end() ? std::nullopt : std::optional(found->second);
}

std::string word_of(Operand operand, std::uint16_t code) {
  const auto& names = dictionary(operand).names;
  const auto found = names.find(code);
  return found == names.end() ? fmt::format("{:#x}", code) : found->second;
}

std::string choices(Operand operand) {
  if (operand == O::Tlbi) return "rpalos, rpaos, paallos, paall or a TLBI of translations such as alle2is";
  if (operand == O::SystemRegister) return "a system register such as mecid_p0_el2 or s3_4_c10_c8_0";
  const Words& words = dictionary(operand).words;
  std::string text;
  for (const Word& word : words) {
    text += (text.empty() ? "" : &word == &words.back() ? " or " : ", ") + word.text;
  }
  return text;
}

unsigned window_slot(std::uint16_t window) { return rmm::kFirstFreeSlot + window; }

std::uint64_t window_address(std::uint16_t window) {
  return rmm::slot_address(static_cast<rmm::Window>(window), window_slot(window));
}

std::uint64_t range_operand(const Step& step) {
  const auto size = std::find(kTlbiRanges.begin(), kTlbiRanges.end(), step.bytes) - kTlbiRanges.begin();
  return hal::tlbi::range_operand(raw(step.address), static_cast<hal::tlbi::Size>(size));
}

}  // namespace rmesim::litmus
