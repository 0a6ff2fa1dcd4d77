// std::cout, cerr and clog. Output is dropped, but each operand is read, and their formats and states are
// ordinary memory, which manipulators write and output reads.
#include <complex>
#include <cstring>
#include <iomanip>
#include <iostream>
#include <string>
#include <utility>

#include "runtime/library/described.hpp"
#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

struct StreamFields : std::ios {
  static constexpr auto flags_field = &StreamFields::_M_flags;
  static constexpr auto width_field = &StreamFields::_M_width;
  static constexpr auto precision_field = &StreamFields::_M_precision;
  static constexpr auto state_field = &StreamFields::_M_streambuf_state;
  static constexpr auto exceptions_field = &StreamFields::_M_exception;
  static constexpr auto fill_field = &StreamFields::_M_fill;
  static constexpr auto tie_field = &StreamFields::_M_tie;
};

/// Recorded like the program's memory, so each execution starts with it set.
bool is_synchronised = true;

/// They stand for the buffer of cout, and for the one that cerr and clog share.
std::array<long, 2> stream_buffers{};

bool synchronise(bool stays) {
  const bool was = reading(is_synchronised);
  if (!stays) writing(is_synchronised) = false;
  return was;
}

std::ostream& standard(std::ostream& stream) {
  if (&stream != &std::cout && &stream != &std::cerr && &stream != &std::clog)
    abandon({.cause = Fault::Cause::refusal},
            "output to a stream other than the standard three cannot be modelled; use std::to_string or "
            "snprintf");
  return stream;
}

template <auto Field>
auto get_field(const std::ios& stream) {
  return reading(stream.*Field);
}
template <auto Field, class T>
T exchange_field(std::ios& stream, T value) {
  return std::exchange(writing(reading(stream.*Field)), value);
}

std::ios::iostate state_of(const std::ios& stream) { return get_field<StreamFields::state_field>(stream); }
template <int Bits, bool IsSet>
bool has_state(const std::ios& stream) {
  return ((state_of(stream) & Bits) != 0) == IsSet;
}
void replace_state(std::ios& stream, std::ios::iostate state) {
  writing(stream.*StreamFields::state_field) = state;
  if ((get_field<StreamFields::exceptions_field>(stream) & state) != 0)
    abandon({.cause = Fault::Cause::refusal}, "a stream that throws when it fails cannot be modelled");
}
void add_state(std::ios& stream, std::ios::iostate state) { replace_state(stream, state_of(stream) | state); }
void throw_on(std::ios& stream, std::ios::iostate state) {
  writing(stream.*StreamFields::exceptions_field) = state;
  add_state(stream, std::ios::goodbit);
}

/// False if the stream has failed, and so looks at no operand. Once the streams have buffers of their own,
/// output from two threads is a race.
bool begin_output(std::ostream& stream) {
  if (state_of(standard(stream)) != std::ios::goodbit) return false;
  const bool is_buffered = !reading(is_synchronised);
  if (is_buffered) writing(stream.*StreamFields::width_field);
  // The stream that it is tied to is flushed first. A longer chain of the three would be a cycle.
  std::ostream* next = &stream;
  for (int i = 0; i < 3 && next != nullptr; ++i, next = get_field<StreamFields::tie_field>(*next)) {
    const bool is_cout = &standard(*next) == &std::cout;
    if (is_buffered) writing(stream_buffers[is_cout ? 0 : 1]);
  }
  return true;
}
bool begin_formatted(std::ostream& stream) {
  if (!begin_output(stream)) return false;
  if (get_field<StreamFields::width_field>(stream) != 0) {
    reading(stream.*StreamFields::flags_field);
    reading(stream.*StreamFields::fill_field);
    writing(stream.*StreamFields::width_field) = 0;
  }
  return true;
}

std::ostream& put_plainly(std::ostream& stream) {
  begin_output(stream);
  return stream;
}
std::ostream& put_block(std::ostream& stream, const char* bytes, std::size_t size) {
  if (begin_output(stream)) will_read(bytes, size);
  return stream;
}
std::ostream& insert_letters(std::ostream& stream, const char* letters, std::size_t size) {
  if (begin_formatted(stream)) will_read(letters, size);
  return stream;
}
std::ostream& insert_letter(std::ostream& stream) { return insert_letters(stream, nullptr, 0); }
std::ostream& insert_text(std::ostream& stream, const char* text) {
  if (text == nullptr) add_state(standard(stream), std::ios::badbit);
  const std::size_t size = text == nullptr ? 0 : std::strlen(text) + 1;
  will_read(text, size);
  return insert_letter(stream);
}
std::ostream& insert_string(std::ostream& stream, const std::string& text) {
  reading_string(text);
  return insert_letter(stream);
}
std::ostream& insert_integer(std::ostream& stream) {
  if (begin_formatted(stream)) reading(stream.*StreamFields::flags_field);
  return stream;
}
std::ostream& insert_real(std::ostream& stream) {
  reading(insert_integer(stream).*StreamFields::precision_field);
  return stream;
}
template <class Real>
std::ostream& insert_complex(std::ostream& stream, const std::complex<Real>& number) {
  reading(number);
  return insert_real(stream);
}

template <class Base>
std::ostream& manipulate(std::ostream& stream, Base& (*manipulator)(Base&)) {
  manipulator(standard(stream));
  return stream;
}
/// For those of <iomanip>, which each change one field.
template <auto Field, class Manipulator>
std::ostream& change_format(std::ostream& stream, Manipulator manipulator) {
  writing(reading(standard(stream).*Field));
  return stream << manipulator;
}

void add_inserters(Hooks& hooks) {
  for (const std::string type : {"b", "s", "t", "i", "j", "l", "m", "x", "y", "PKv"})
    hooks.add({{"_ZNSolsE" + type, insert_integer}, {"_ZNSo9_M_insertI" + type + "EERSoT_", insert_integer}});
  for (const std::string type : {"f", "d", "e"})
    hooks.add({{"_ZNSolsE" + type, insert_real}, {"_ZNSo9_M_insertI" + type + "EERSoT_", insert_real}});
  const std::string narrow = "_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_";
  for (const char* type : {"c", "a", "h"})
    hooks.add({{narrow + type, insert_letter}, {narrow + "PK" + type, insert_text}});
  const std::string of_complex = "cSt11char_traitsIcEERSt13basic_ostreamIT0_T1_ES6_RKSt7complexIT_E";
  const std::string of_stream = "IcSt11char_traitsIcEERSt13basic_ostreamIT_T0_ES6_";
  const std::string inserter = "_ZStls" + of_stream;
  hooks.add(
      {{"_ZStlsIf" + of_complex, insert_complex<float>},
       {"_ZStlsId" + of_complex, insert_complex<double>},
       {"_ZStlsIe" + of_complex, insert_complex<long double>},
       {"_ZStlsIcSt11char_traitsIcESaIcEERSt13basic_ostreamIT_T0_ES7_RKNSt7__cxx1112basic_stringIS4_S5_T1_EE",
        insert_string},
       {"_ZSt16__ostream_insert" + of_stream + "PKS3_l", insert_letters},
       {"_ZNSolsEDn", insert_letter},
       {"_ZNSo5writeEPKcl", put_block},
       {"_ZNSo3putEc", put_plainly},
       {"_ZNSo5flushEv", put_plainly},
       {"_ZSt4endl" + of_stream, put_plainly},
       {"_ZSt4ends" + of_stream, put_plainly},
       {"_ZSt5flush" + of_stream, put_plainly},
       {"_ZNSolsEPFRSoS_E", manipulate<std::ostream>},
       {"_ZNSolsEPFRSt8ios_baseS0_E", manipulate<std::ios_base>},
       {"_ZNSolsEPFRSt9basic_iosIcSt11char_traitsIcEES3_E", manipulate<std::ios>},
       {inserter + "St5_Setw", change_format<StreamFields::width_field, std::_Setw>},
       {inserter + "St13_Setprecision", change_format<StreamFields::precision_field, std::_Setprecision>},
       {inserter + "St8_SetfillIS3_E", change_format<StreamFields::fill_field, std::_Setfill<char>>},
       {inserter + "St8_Setbase", change_format<StreamFields::flags_field, std::_Setbase>},
       {inserter + "St12_Setiosflags", change_format<StreamFields::flags_field, std::_Setiosflags>},
       {inserter + "St14_Resetiosflags", change_format<StreamFields::flags_field, std::_Resetiosflags>}});
}

}  // namespace

void add_streams(Hooks& hooks) {
  add_inserters(hooks);
  const std::string asks = "_ZNKSt9basic_iosIcSt11char_traitsIcEE";
  const std::string sets = "_ZNSt9basic_iosIcSt11char_traitsIcEE";
  constexpr int failed = std::ios::failbit | std::ios::badbit;
  hooks.add({{asks + "7rdstateEv", state_of},
             {asks + "4goodEv", has_state<~0, false>},
             {asks + "3badEv", has_state<std::ios::badbit, true>},
             {asks + "3eofEv", has_state<std::ios::eofbit, true>},
             {asks + "4failEv", has_state<failed, true>},
             {asks + "ntEv", has_state<failed, true>},
             {asks + "cvbEv", has_state<failed, false>},
             {asks + "10exceptionsEv", get_field<StreamFields::exceptions_field>},
             {asks + "4fillEv", get_field<StreamFields::fill_field>},
             {asks + "3tieEv", get_field<StreamFields::tie_field>},
             {asks + "5widenEc", +[](const std::ios& /*stream*/, char letter) { return letter; }},
             {sets + "5clearESt12_Ios_Iostate", replace_state},
             {sets + "8setstateESt12_Ios_Iostate", add_state},
             {sets + "10exceptionsESt12_Ios_Iostate", throw_on},
             {sets + "4fillEc", exchange_field<StreamFields::fill_field, char>},
             {sets + "3tieEPSo", exchange_field<StreamFields::tie_field, std::ostream*>},
             {"_ZNSt8ios_base4InitC1Ev", succeed},
             {"_ZNSt8ios_base4InitD1Ev", succeed},
             {"_ZSt21ios_base_library_initv", succeed},
             {"_ZNSt8ios_base15sync_with_stdioEb", synchronise}});
  // The first use fills a table and a field, which must not happen unseen in the middle of a search.
  for (const std::ostream* stream : {&std::cout, &std::cerr, &std::clog}) (void)stream->fill();
}

}  // namespace turnstile::runtime
