// Runs the steps that `problems.rs` prints with the Parma Polyhedra Library, and prints each answer and then the time.
#include <chrono>
#include <iostream>
#include <ppl.hh>
#include <string>
#include <vector>

using namespace Parma_Polyhedra_Library;

static long number() {
  long value;
  std::cin >> value;
  return value;
}

static Linear_Expression sum() {
  Linear_Expression all;
  for (long count = number(); count > 0; count--) {
    Variable variable(number());
    all += number() * variable;
  }
  return all;
}

int main() {
  std::vector<C_Polyhedron> stack;
  std::chrono::duration<double> spent{};
  for (std::string step; std::cin >> step;) {
    bool has_sum = step == "limit" || step == "ask";
    Linear_Expression own = has_sum ? sum() : Linear_Expression();
    long first = step == "limit" || step == "start" || step == "forget" ? number() : 0;
    long second = step == "limit" ? number() : 0;
    Coefficient top[2], bottom[2];
    bool is_reached, has_point = false;
    auto start = std::chrono::steady_clock::now();
    if (step == "start") stack.assign(1, C_Polyhedron(first));
    if (step == "copy") stack.push_back(stack.back());
    if (step == "swap") swap(stack.back(), stack[stack.size() - 2]);
    if (step == "forget") stack.back().unconstrain(Variable(first));
    if (step == "limit") {
      stack.back().add_constraint(own >= first);
      stack.back().add_constraint(own <= second);
    }
    if (step == "join") {
      stack[stack.size() - 2].upper_bound_assign(stack.back());
      stack.pop_back();
    }
    if (step == "ask") {
      has_point = stack.back().minimize(own, top[0], bottom[0], is_reached) &&
                  stack.back().maximize(own, top[1], bottom[1], is_reached);
    }
    spent += std::chrono::steady_clock::now() - start;
    if (has_point) {
      mpz_fdiv_q(top[0].get_mpz_t(), top[0].get_mpz_t(), bottom[0].get_mpz_t());
      mpz_cdiv_q(top[1].get_mpz_t(), top[1].get_mpz_t(), bottom[1].get_mpz_t());
      std::cout << top[0] << ' ' << top[1] << '\n';
    } else if (step == "ask") {
      std::cout << "empty\n";
    }
  }
  std::cout << spent.count() << '\n';
}
