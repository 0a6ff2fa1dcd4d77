// The standard library's classes of exceptions and categories of errors. Their virtual functions are reached
// through the library's own tables, so those are redirected too.
#include <dlfcn.h>

#include <algorithm>
#include <future>
#include <ios>
#include <memory>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "runtime/library/described.hpp"
#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

using enum Use::Kind;

constexpr std::uint8_t bytes_with_text = sizeof(std::runtime_error);
constexpr std::uint8_t bytes_with_code = sizeof(std::system_error);
constexpr std::uint8_t bytes_of_code = sizeof(std::error_code);

/// As they are mangled. Each has constructors that take a text.
constexpr auto classes_with_text = spelled("St11logic_error", "St12domain_error", "St16invalid_argument",
                                           "St12length_error", "St12out_of_range", "St13runtime_error",
                                           "St11range_error", "St14overflow_error", "St15underflow_error");
constexpr auto classes_with_code = spelled("St12system_error", "St12future_error");
constexpr auto empty_classes =
    spelled("St9exception", "St13bad_exception", "St9bad_alloc", "St20bad_array_new_length", "St8bad_cast",
            "St10bad_typeid", "St17bad_function_call", "St12bad_weak_ptr", "St3_V214error_category");
constexpr std::string_view nested_class = "St16nested_exception";

std::string member_of(std::string_view type, std::string_view member) {
  return std::string("_ZN").append(type).append(member);
}
std::string constant_member_of(std::string_view type, std::string_view member) {
  return std::string("_ZNK").append(type).append(member);
}

void describe_virtuals(Descriptions& calls) {
  const auto add_destructors = [&](std::string_view type, std::uint8_t size) {
    // The first also deletes the object.
    calls[member_of(type, "D0Ev")] = {{Use{changes, 0, size}}, true};
    calls[member_of(type, "D1Ev")] = calls[member_of(type, "D2Ev")] = {{Use{changes, 0, size}}, size != 0};
  };
  for (const std::string_view type : classes_with_text) add_destructors(type, bytes_with_text);
  for (const std::string_view type : classes_with_code) add_destructors(type, bytes_with_code);
  add_destructors(nested_class, sizeof(std::nested_exception));
  for (const std::string_view type : empty_classes) {
    add_destructors(type, 0);
    calls[constant_member_of(type, "4whatEv")] = {};
  }
  for (const char* type : {"St11logic_error", "St13runtime_error", "St12future_error"})
    calls[constant_member_of(type, "4whatEv")] = {{Use{reads, 0, bytes_with_text}}};
  calls["_ZNKSt3_V214error_category23default_error_conditionEi"] = {};
  calls["_ZNKSt3_V214error_category10equivalentERKSt10error_codei"] = {{Use{reads, 1, bytes_of_code}}};
}

/// The library's copies share one text by a count that cannot be seen. Where threads share memory each copy
/// gets a text of its own instead, which can then be freed like any block.
template <class Error>
Error copy_of(const Error& from) {
  become_opaque();
  will_read(&from, sizeof from);
  const char* const text = from.Error::what();
  if (frees_library_blocks(*running)) return Error(text);
  // The count comes just before the letters. An empty text has none.
  if (!shares_memory(running->mode) && *text != '\0')
    writing(reading(*(reinterpret_cast<int*>(const_cast<char*>(text)) - 2)));
  return from;
}
template <class Error>
void construct_copy(Error* error, const Error& from) {
  std::construct_at(&writing(*error), copy_of(from));
}
template <class Error>
Error* assign_copy(Error* error, const Error& from) {
  return &(writing(reading(*error)) = copy_of(from));
}

template <class Error>
void add_copies(Hooks& hooks, std::string_view type) {
  hooks.add({{member_of(type, "C1ERKS_"), construct_copy<Error>},
             {member_of(type, "C2ERKS_"), construct_copy<Error>},
             {member_of(type, "aSERKS_"), assign_copy<Error>}});
}

/// The category may be the program's own, whose code may pause, so the condition is read only afterwards.
bool is_equivalent(const std::error_category* category, int code, const std::error_condition& condition) {
  will_read(category, sizeof(void*));
  const std::error_condition usual = category->default_error_condition(code);
  return usual == reading(condition);
}

// The library's own categories have no names for their functions, which are known by their place in the
// table.
constexpr std::size_t message_entry = 4;
constexpr std::size_t equivalent_entry = 6;
using Message = std::string(const std::error_category*, int);
std::array<Message*, 4> real_messages{};

template <std::size_t Index>
std::string message_of(const std::error_category* category, int code) {
  std::string message = made_at(&message, [&] { return real_messages[Index](category, code); });
  return message;
}

void* virtual_entry(const std::error_category& category, std::size_t entry) {
  return (*reinterpret_cast<void* const* const*>(&category))[entry];
}

template <std::size_t Index>
void redirect_category(Redirections& all, const std::error_category& category) {
  real_messages[Index] = reinterpret_cast<Message*>(virtual_entry(category, message_entry));
  all[virtual_entry(category, message_entry)] = reinterpret_cast<void*>(message_of<Index>);
  all[virtual_entry(category, equivalent_entry)] = reinterpret_cast<void*>(is_equivalent);
}

}  // namespace

void describe_errors(Descriptions& calls) {
  describe_virtuals(calls);
  const Use made{writes, 0, bytes_with_text};
  for (const std::string constructor : {"C1E", "C2E"}) {
    for (const std::string_view type : classes_with_text) {
      calls[member_of(type, constructor + "PKc")] = {{made, {reads_text, 1}}, true};
      calls[member_of(type, constructor + "RKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE")] = {
          {made, {reads_string, 1}}, true};
    }
  }
  for (const char* type : {"St11logic_error", "St13runtime_error"}) {
    const Use emptied{changes, 1, bytes_with_text};
    calls[member_of(type, "C1EOS_")] = calls[member_of(type, "C2EOS_")] = {{made, emptied}};
    calls[member_of(type, "aSEOS_")] = {{Use{changes, 0, bytes_with_text}, emptied}, true};
  }
  for (const char* name : {"_ZSt15future_categoryv", "_ZNSt3_V216generic_categoryEv",
                           "_ZNSt3_V215system_categoryEv", "_ZSt17iostream_categoryv"})
    calls[name] = {};
}

void add_errors(Hooks& hooks) {
  add_copies<std::logic_error>(hooks, "St11logic_error");
  add_copies<std::runtime_error>(hooks, "St13runtime_error");
  hooks.add({{"_ZNKSt3_V214error_category10equivalentEiRKSt15error_condition", is_equivalent},
             {"_ZNKSt10error_code23default_error_conditionEv", +[](const std::error_code* code) {
                will_read(&reading(*code).category(), sizeof(void*));
                return code->category().default_error_condition(code->value());
              }}});
}

const Redirections& library_virtuals() {
  static const Redirections redirections = [] {
    Redirections all;
    Descriptions calls;
    describe_virtuals(calls);
    for (const auto& [name, description] : calls) {
      void* const real = dlsym(RTLD_DEFAULT, name.c_str());
      if (real != nullptr && description != Description()) all[real] = described_hook(real, description);
    }
    redirect_category<0>(all, std::generic_category());
    redirect_category<1>(all, std::system_category());
    redirect_category<2>(all, std::future_category());
    redirect_category<3>(all, std::iostream_category());
    return all;
  }();
  return redirections;
}

bool is_error_class(std::string_view type) {
  const auto is_among = [&](const auto& types) { return std::ranges::count(types, type) != 0; };
  return is_among(classes_with_text) || is_among(classes_with_code) || is_among(empty_classes) ||
         type == nested_class;
}

}  // namespace turnstile::runtime
