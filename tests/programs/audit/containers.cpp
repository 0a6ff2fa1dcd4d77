// The audit's cases for the C++ library and for classes.
#include <cxxabi.h>

#include <complex>
#include <exception>
#include <iomanip>
#include <iostream>
#include <list>
#include <new>
#include <set>
#include <stdexcept>
#include <string>
#include <system_error>
#include <unordered_set>

#include "audit.h"

// The base of a future's result. Using it through std::promise would double the time that this takes to
// compile.
void begin_result(void* result) asm("_ZNSt13__future_base12_Result_baseC2Ev");
void end_result(void* result) asm("_ZNSt13__future_base12_Result_baseD2Ev");

namespace {

long result;
char letter;
std::string text = "long enough to be kept on the heap";
std::set<int> tree;
std::list<int> left, right;
std::__detail::_Prime_rehash_policy policy;
std::exception_ptr held, copied;

struct Base {
  virtual ~Base() { result = 1; }
  [[nodiscard]] virtual int number() const { return 1; }
};
struct Side {
  virtual ~Side() = default;
  int side = 2;
};
struct Derived : Base, virtual Side {
  [[nodiscard]] int number() const override { return side; }
};
Base* base;
Side* side;

void* block;
char* name;
std::size_t name_size;
int status;
std::error_code code(EINVAL, std::generic_category());
std::error_condition condition(EINVAL, std::generic_category());
std::complex<float> single(1, 2);
std::complex<double> twofold(1, 2);
std::complex<long double> widest(1, 2);

struct Category : std::error_category {
  [[nodiscard]] const char* name() const noexcept override { return "own"; }
  [[nodiscard]] std::string message(int /*code*/) const override { return {}; }
} category;

void container_cases() {
  // Enough keys, in a mixed order, for each kind of rotation.
  for (int i = 0; i < 60; ++i) CASE(tree.insert(i * 37 % 61));
  for (auto at = tree.begin(); at != tree.end();) CASE(result = *at++);
  for (auto at = tree.end(); at != tree.begin();) CASE(result = *--at);
  for (int i = 0; i < 60; ++i) CASE(tree.erase(i * 23 % 61));
  for (int i = 0; i < 4; ++i) CASE(left.push_back(i); right.push_front(i));
  CASE(left.reverse());
  CASE(left.swap(right));
  CASE(left.splice(++left.begin(), right, ++right.begin(), right.end()));
  CASE(left.erase(++left.begin()));
  CASE(result = policy._M_need_rehash(1, 20, 1).second);
  CASE(result = policy._M_next_bkt(100));
  CASE(result = static_cast<long>(std::hash<std::string>()(text)));
  CASE(text += std::to_string(result));
}

void class_cases() {
  CASE(base = new Derived);
  CASE(result = base->number());
  CASE(side = dynamic_cast<Side*>(base));
  CASE(result = dynamic_cast<Derived*>(side)->side);
  CASE(delete base);
  CASE(base = new Base);
  CASE(delete base);
  CASE(name = abi::__cxa_demangle(typeid(Derived).name(), nullptr, &name_size, &status));
}

template <class... Alignment>
void operator_cases(Alignment... alignment) {
  CASE(block = operator new(8, alignment...));
  CASE(operator delete(block, alignment...));
  CASE(block = operator new(8, alignment..., std::nothrow));
  CASE(operator delete(block, 8, alignment...));
  CASE(block = operator new[](8, alignment...));
  CASE(operator delete[](block, alignment...));
  CASE(block = operator new[](8, alignment..., std::nothrow));
  CASE(operator delete[](block, 8, alignment...));
}

template <class Error>
void error_cases() {
  static Error *first, *second;
  CASE(first = new Error(text));
  CASE(second = new Error(*first));
  CASE(letter = second->what()[3]);
  CASE(*first = *second);
  CASE(*first = std::move(*second));
  CASE(delete first; delete second);
}

void exception_cases() {
  CASE(
      try { throw std::runtime_error(text); } catch (const std::exception& error) {
        letter = error.what()[0];
        held = std::current_exception();
      });
  CASE(copied = held);
  CASE(copied = std::make_exception_ptr(1));
  CASE(try { std::rethrow_exception(copied); } catch (int number) { result = number; });
  CASE(try { throw 2; } catch (int) { const std::nested_exception nested; });
  CASE(result = std::uncaught_exceptions());
  CASE(result = std::uncaught_exception() ? 1 : 0);  // NOLINT
  CASE(block = operator new(16));
  CASE(begin_result(block));
  CASE(end_result(block));
  CASE(condition = code.default_error_condition());
  CASE(result = code == condition);
  CASE(result = category.equivalent(1, condition));
  CASE(text += code.message());
}

void stream_cases() {
  CASE_READING(text.data(), text.size(), std::cout << text << result << '\n');
  CASE_READING(text.data(), 5, std::cerr.write(text.data(), 5));
  CASE_READING(text.data(), text.size(), std::cout << text.c_str() << 1.5 << std::flush);
  CASE_READING(text.data(), 5, std::cout << std::string_view(text.data(), 5));
  CASE_READING(&single, sizeof single, std::cout << single);
  CASE_READING(&twofold, sizeof twofold, std::cout << twofold);
  CASE_READING(&widest, 10, std::cout << widest);
  CASE(std::cout << std::setw(4) << std::setfill('0') << std::setprecision(2) << std::hex);
  CASE(std::cout << std::setbase(8) << std::setiosflags(std::ios::left) << std::resetiosflags(std::ios::left)
                 << 1);
  CASE(std::cout << +[](std::ios& stream) -> std::ios& { return stream; });
  CASE(result =
           std::cout.rdstate() + std::cout.good() + std::cout.bad() + std::cout.eof() + std::cout.fail());
  CASE(result = std::cout.exceptions() + std::cout.fill() + std::cout.widen('a') + (std::cout ? 1 : 0));
  CASE(std::cout.setstate(std::ios::eofbit));
  CASE(std::cout.clear());
  CASE(std::cout.exceptions(std::ios::badbit));
  CASE(letter = std::cout.fill('x'));
  CASE(std::cout.tie(std::cerr.tie(nullptr) == std::cout.tie() ? nullptr : &std::clog));
  CASE(result = std::ios::sync_with_stdio(true));
}

}  // namespace

void run_written_cases() {
  container_cases();
  class_cases();
  operator_cases();
  operator_cases(std::align_val_t{64});
  error_cases<std::logic_error>();
  error_cases<std::runtime_error>();
  exception_cases();
  stream_cases();
}
