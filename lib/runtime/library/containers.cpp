// The parts of the standard containers that are compiled into libstdc++. Each stand-in reports all the links
// that the real function might read or write, but no element, and then calls it. Reporting too many of a
// tree's does no harm: while one thread changes its shape, no other may walk it.
#include <list>
#include <map>
#include <unordered_map>

#include "runtime/library/hooks.hpp"

namespace turnstile::runtime {
namespace {

using TreeNode = std::_Rb_tree_node_base;
using ListNode = std::__detail::_List_node_base;
using Rehashing = std::__detail::_Prime_rehash_policy;

template <class Object>
void will_change(Object* object) {
  writing(reading(*object));
}

/// Rotations reach three levels below an ancestor of the place that changes.
void will_rotate(TreeNode* node, int levels) {
  if (node == nullptr) return;
  will_change(node);
  if (levels == 0) return;
  will_rotate(node->_M_left, levels - 1);
  will_rotate(node->_M_right, levels - 1);
}

void will_rebalance(TreeNode* node, TreeNode& header) {
  will_change(&header);
  for (; node != &header; node = node->_M_parent) will_rotate(node, 4);
}

void insert_into_tree(bool on_left, TreeNode* node, TreeNode* parent, TreeNode& header) {
  writing(*node);
  will_rebalance(parent, header);
  std::_Rb_tree_insert_and_rebalance(on_left, node, parent, header);
}

TreeNode* erase_from_tree(TreeNode* node, TreeNode& header) {
  TreeNode* successor = node;
  for (TreeNode* next = reading(*node)._M_right; next != nullptr; next = reading(*next)._M_left)
    successor = next;
  will_rebalance(successor, header);
  return std::_Rb_tree_rebalance_for_erase(node, header);
}

/// The next node lies on the way up from this one, or this one on the way up from it.
template <bool Forward>
TreeNode* step_in_tree(TreeNode* node) {
  TreeNode* const next = Forward ? std::_Rb_tree_increment(node) : std::_Rb_tree_decrement(node);
  for (const TreeNode* at : {node, next}) {
    for (; at != nullptr && reading(*at)._M_parent != nullptr && reading(*at->_M_parent)._M_parent != at;)
      at = at->_M_parent;
  }
  return next;
}

// A list's iterators stay valid while it changes elsewhere, so each link is reported by itself.
void will_relink(ListNode* node) {
  writing(reading(node->_M_next)->_M_prev);
  writing(reading(node->_M_prev)->_M_next);
}

void hook_into_list(ListNode* node, ListNode* position) {
  writing(*node);
  writing(writing(reading(position->_M_prev))->_M_next);
  node->_M_hook(position);
}
void unhook_from_list(ListNode* node) {
  will_relink(node);
  node->_M_unhook();
}
void transfer_in_list(ListNode* position, ListNode* first, ListNode* last) {
  if (position == last) return;
  for (ListNode* node : {position, first, last}) writing(writing(reading(node->_M_prev))->_M_next);
  position->_M_transfer(first, last);
}
void swap_lists(ListNode& a, ListNode& b) {
  for (ListNode* head : {&a, &b}) will_relink(&writing(reading(*head)));
  ListNode::swap(a, b);
}
void reverse_list(ListNode* head) {
  will_change(head);
  for (ListNode* node = head->_M_next; node != head; node = node->_M_next) will_change(node);
  head->_M_reverse();
}

std::size_t next_bucket_count(Rehashing* policy, std::size_t least) {
  will_change(policy);
  return policy->_M_next_bkt(least);
}
std::pair<bool, std::size_t> need_rehash(Rehashing* policy, std::size_t buckets, std::size_t elements,
                                         std::size_t added) {
  will_change(policy);
  return policy->_M_need_rehash(buckets, elements, added);
}
std::size_t hash_bytes(const void* bytes, std::size_t size, std::size_t seed) {
  will_read(bytes, size);
  return std::_Hash_bytes(bytes, size, seed);
}

}  // namespace

void add_containers(Hooks& hooks) {
  hooks.add({{"_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_", insert_into_tree},
             {"_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_", erase_from_tree},
             {"_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base", step_in_tree<true>},
             {"_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base", step_in_tree<true>},
             {"_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base", step_in_tree<false>},
             {"_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base", step_in_tree<false>},
             {"_ZNSt8__detail15_List_node_base7_M_hookEPS0_", hook_into_list},
             {"_ZNSt8__detail15_List_node_base9_M_unhookEv", unhook_from_list},
             {"_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_", transfer_in_list},
             {"_ZNSt8__detail15_List_node_base4swapERS0_S1_", swap_lists},
             {"_ZNSt8__detail15_List_node_base10_M_reverseEv", reverse_list},
             {"_ZNKSt8__detail20_Prime_rehash_policy11_M_next_bktEm", next_bucket_count},
             {"_ZNKSt8__detail20_Prime_rehash_policy14_M_need_rehashEmmm", need_rehash},
             {"_ZSt11_Hash_bytesPKvmm", hash_bytes}});
}

}  // namespace turnstile::runtime
