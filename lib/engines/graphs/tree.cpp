#include "engines/graphs/tree.hpp"

#include <algorithm>

#include "support/hash.hpp"

namespace turnstile::graphs {
namespace {

constexpr std::size_t most_scanned_edges = 12;

template <class ValueOf>
std::uint64_t hash_inputs(const Reply& reply, const Edge& shape, ValueOf value_of) {
  std::uint64_t hash = mix(reply.value) + (reply.writes ? 1 : 0) + (reply.is_spurious ? 2 : 0);
  for (const Access& access : shape.accesses) {
    if (access.input_bits != 0) hash = mix(hash + access.touch.address) + value_of(access);
  }
  return mix(hash);
}

std::uint64_t hash_inputs(const Edge& edge) {
  return hash_inputs(edge.reply, edge, [](const Access& access) { return access.touch.before; });
}

std::size_t bytes_in(const Node& node) { return sizeof(Node) + node.snapshot.size(); }
std::size_t bytes_in(const Edge& edge) { return sizeof(Edge) + (edge.accesses.size() * sizeof(Access)) + 64; }

}  // namespace

Touch Edge::touch_at(std::uintptr_t address) const {
  const auto found = std::ranges::lower_bound(accesses, address, {},
                                              [](const Access& access) { return access.touch.address; });
  return found == accesses.end() || found->touch.address != address ? Touch{} : found->touch;
}

Bytes Edge::inputs() const {
  Bytes bytes;
  for (const Access& access : accesses)
    bytes.set(access.touch.address, access.touch.input, access.touch.before);
  return bytes;
}

bool Edge::publishes() const {
  const Op op = source->action.op;
  return reply.writes || op == Op::spawn || op == Op::end || op == Op::quit;
}

bool reads_only(const Touch& touch, const std::vector<Touch>& given) {
  const auto found = std::ranges::lower_bound(given, touch.address, {}, &Touch::address);
  return touch.input == 0 ||
         (found != given.end() && found->address == touch.address && is_within(touch.input, found->input) &&
          (found->before & spread_mask(touch.input)) == touch.before);
}

Tree::Tree(SharedCode& code, const Settings& settings, memory::Races& races)
    : code_(code),
      settings_(settings),
      races_(races),
      plan_(settings, code.sites()),
      caches_(settings.uses(Reduction::step_cache)) {}

std::unique_ptr<Node> Tree::make_node(ThreadId thread, Paused paused) {
  words_.update(code_.locations(), races_);
  auto node = std::make_unique<Node>(Node{.action = paused.action,
                                          .orders = plan_.orders_of(paused.action),
                                          .thread = thread,
                                          .snapshot = std::move(paused.snapshot),
                                          .lives = std::move(paused.lives)});
  node->is_tolerated = node->action.site != none && allows_race(settings_, code_.sites()[node->action.site]);
  bytes_ += bytes_in(*node);
  return node;
}

Node& Tree::root(ThreadId thread, Value launch) {
  std::unique_ptr<Node>& root = roots_[{thread, launch}];
  if (!root) root = make_node(thread, code_.before_start(thread, launch));
  return *root;
}

Node* Tree::known_root(ThreadId thread, Value launch) {
  const auto found = roots_.find({thread, launch});
  return found == roots_.end() ? nullptr : found->second.get();
}

void Tree::clear() {
  roots_.clear();
  bytes_ = 0;
}

Edge* Tree::look_up(const Node& node, const Reply& reply) const {
  for (const Edge* shape : node.index->shapes) {
    const std::uint64_t hash = hash_inputs(reply, *shape, [](const Access& access) {
      return word_at(access.touch.address) & access.input_bits;
    });
    for (auto [entry, end] = node.index->edges.equal_range(hash); entry != end; ++entry) {
      if (entry->second->reply == reply && fits(*entry->second)) return entry->second;
    }
  }
  return nullptr;
}

void Tree::index_edge(Node& node, Edge& edge) {
  const auto shape_of = [](const Edge* of) {
    return hash_inputs({}, *of, [](const Access& access) { return access.input_bits; });
  };
  node.index->edges.emplace(hash_inputs(edge), &edge);
  // Where each run reads other words, trying every shape would cost more than running the code.
  constexpr std::size_t most_shapes = 64;
  std::vector<const Edge*>& shapes = node.index->shapes;
  if (shapes.size() < most_shapes && std::ranges::count(shapes, shape_of(&edge), shape_of) == 0)
    shapes.push_back(&edge);
}

Stretch Tree::run(const Node& node, std::string_view snapshot, Outcome outcome, Patience patience) {
  Stretch stretch = code_.stretch(node.thread, snapshot, outcome, patience);
  if (stretch.is_outdated) throw Outdated();
  return stretch;
}

std::optional<Stretch> Tree::run_given(const Node& node, std::string_view snapshot, Outcome outcome,
                                       const std::vector<Touch>& given) {
  struct Restorer {
    std::vector<std::pair<std::uintptr_t, Value>> words;
    ~Restorer() {
      for (const auto& [address, word] : words) word_at(address) = word;
    }
  } restorer;
  for (const Touch& touch : given) {
    const Value word = word_at(touch.address);
    // Constants may lie in memory that cannot be written.
    if ((word & spread_mask(touch.input)) == touch.before) continue;
    restorer.words.emplace_back(touch.address, word);
    word_at(touch.address) = (word & ~spread_mask(touch.input)) | touch.before;
  }
  Stretch stretch = run(node, snapshot, outcome, Patience::brief);
  if (stretch.is_opaque || stretch.next.action.op == Op::stuck ||
      !std::ranges::all_of(stretch.touches, [&](const Touch& touch) { return reads_only(touch, given); }))
    return std::nullopt;
  return stretch;
}

Edge* Tree::find_equal(const Node& node, const Reply& reply, const Stretch& stretch) {
  const auto is_equal = [&](const Edge& edge) {
    return edge.reply == reply && std::ranges::equal(edge.accesses, stretch.touches, {}, &Access::touch) &&
           (!edge.is_opaque || (edge.child && edge.child->snapshot == stretch.next.snapshot));
  };
  if (!node.index) {
    const auto found =
        std::ranges::find_if(node.edges, [&](const std::unique_ptr<Edge>& edge) { return is_equal(*edge); });
    return found == node.edges.end() ? nullptr : found->get();
  }
  Edge sought{reply};
  for (const Touch& touch : stretch.touches) sought.accesses.push_back({touch, 0, touch.input});
  for (auto [entry, end] = node.index->edges.equal_range(hash_inputs(sought)); entry != end; ++entry) {
    if (is_equal(*entry->second)) return entry->second;
  }
  return nullptr;
}

Edge& Tree::add_edge(Node& node, const Reply& reply, Outcome outcome, const Stretch& stretch) {
  Edge& edge = *node.edges.emplace_back(std::make_unique<Edge>(Edge{.reply = reply,
                                                                    .source = &node,
                                                                    .outcome = outcome,
                                                                    .hidden_steps = stretch.hidden_steps,
                                                                    .is_opaque = stretch.is_opaque}));
  edge.accesses.reserve(stretch.touches.size());
  for (const Touch& touch : stretch.touches) {
    edge.accesses.push_back(
        {touch, races_.word_for(touch.address), spread_mask(touch.input), spread_mask(touch.output)});
  }
  edge.path = mix(hash_inputs(edge) +
                  (node.from != nullptr ? node.from->path : node.thread + mix(node.action.expected)));
  bytes_ += bytes_in(edge);
  if (node.index) {
    index_edge(node, edge);
  } else if (node.edges.size() > most_scanned_edges) {
    node.index = std::make_unique<Node::Index>();
    for (const std::unique_ptr<Edge>& known : node.edges) index_edge(node, *known);
  }
  return edge;
}

Node& Tree::add_child(Edge& edge, Paused paused) {
  edge.child = make_node(edge.source->thread, std::move(paused));
  edge.child->from = &edge;
  // The node may have been here before, and nothing is known of what followed it then.
  if (((edge.source->lost_edges >> (edge.path % 64)) & 1U) != 0)
    edge.child->lost_edges = edge.child->blind_writes = ~std::uint64_t{0};
  edge.child->depth = edge.source->depth + 1;
  return *(edge.target = edge.child.get());
}

/// False if nothing at or below the node is needed.
bool Tree::sweep(Node& node) {
  const std::size_t lost = std::erase_if(node.edges, [&](const std::unique_ptr<Edge>& edge) {
    if (!edge->child || sweep(*edge->child)) return false;
    node.lost_edges |= std::uint64_t{1} << (edge->path % 64);
    return true;
  });
  if (lost != 0 && node.index) {
    *node.index = {};
    for (const std::unique_ptr<Edge>& edge : node.edges) index_edge(node, *edge);
  }
  if (!std::exchange(node.is_kept, false) && node.edges.empty() && node.variants.empty()) return false;
  bytes_ += bytes_in(node) + (node.variants.size() * node.snapshot.size());
  for (const std::unique_ptr<Edge>& edge : node.edges) bytes_ += bytes_in(*edge);
  return true;
}

void Tree::shrink(const std::function<void(const std::function<void(Node*)>&)>& keep_live) {
  keep_live([](Node* node) { node->is_kept = true; });
  bytes_ = 0;
  for (const auto& [key, root] : roots_) sweep(*root);
}

}  // namespace turnstile::graphs
