#include "base/collective.hpp"

#include <new>
#include <numeric>
#include <stdexcept>

#include <madmm/error.hpp>

#include "base/callback_failure.hpp"

namespace madmm {
namespace {

class SingleProcess final : public Communicator {
 public:
  int rank() const override { return 0; }
  int size() const override { return 1; }
  void sum(std::span<double> /*values*/) const override {}
  void max(std::span<double> /*values*/) const override {}
  void broadcast(std::span<std::byte> /*bytes*/, int /*root*/) const override {}
  void exchange(std::span<const Outgoing> outgoing, std::span<const Incoming> incoming) const override {
    if (!outgoing.empty() || !incoming.empty()) throw std::logic_error("a single process has no other rank");
  }
};

// An exception travels between ranks as one of these letters followed by its message.
constexpr char bad_input = 'i';
constexpr char failed_callback = 'c';
constexpr char out_of_memory = 'm';
constexpr char out_of_time = 't';
constexpr char interrupt = 's';
constexpr char other_failure = 'o';

std::string encode(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    return bad_input + std::string(error.what());
  } catch (const CallbackFailure& error) {
    return failed_callback + std::string(error.what());
  } catch (const Stopped& stopped) {
    return {stopped.reason() == StopReason::time_limit ? out_of_time : interrupt};
  } catch (const std::bad_alloc&) {
    return {out_of_memory};
  } catch (const std::exception& error) {
    return other_failure + std::string(error.what());
  } catch (...) {
    return other_failure + std::string("an exception of an unknown type");
  }
}

[[noreturn]] void throw_decoded(const std::string& code) {
  if (code.front() == bad_input) throw InputError(code.substr(1));
  if (code.front() == failed_callback) throw CallbackFailure(code.substr(1));
  if (code.front() == out_of_memory) throw std::bad_alloc();
  if (code.front() == out_of_time) throw Stopped(StopReason::time_limit);
  if (code.front() == interrupt) throw Stopped(StopReason::interrupted);
  throw std::runtime_error(code.substr(1));
}

template <class Item>
void send_to(const Communicator& ranks, int rank, std::span<const Item> items) {
  ranks.exchange({{{rank, std::as_bytes(items)}}}, {});
}

template <class Plain>
Plain received_from(const Communicator& ranks, int rank) {
  Plain value{};
  ranks.exchange({}, {{{rank, std::as_writable_bytes(std::span(&value, 1))}}});
  return value;
}

template <class Work>
std::exception_ptr failure_of(const Work& work) {
  try {
    work();
  } catch (...) {
    return std::current_exception();
  }
  return nullptr;
}

// Before each piece, rank 0 says whether it still wants one. A piece of no bytes is a rank's last word.

std::exception_ptr send_pieces(const Communicator& ranks,
                               const std::function<void(const ByteSink&)>& produce) {
  bool wanted = true;
  const auto send = [&](std::string_view piece) {
    wanted = received_from<bool>(ranks, 0);
    const std::size_t size = piece.size();
    if (wanted) send_to(ranks, 0, std::span(&size, 1));
    if (wanted && size > 0) send_to(ranks, 0, std::span(piece));
  };
  const std::exception_ptr failure = failure_of([&] {
    produce([&](std::string_view piece) {
      if (!piece.empty()) send(piece);
      if (!wanted) throw std::runtime_error("rank 0 has failed");
    });
  });
  if (wanted) send({});
  return failure;
}

std::exception_ptr receive_pieces(const Communicator& ranks, std::exception_ptr failure,
                                  const ByteSink& sink) {
  std::string piece;
  for (int rank = 1; rank < ranks.size(); ++rank) {
    for (bool wanted = !failure; send_to(ranks, rank, std::span<const bool>(&wanted, 1)), wanted;
         wanted = !failure) {
      piece.resize(received_from<std::size_t>(ranks, rank));
      if (piece.empty()) break;
      ranks.exchange({}, {{{rank, std::as_writable_bytes(std::span(piece))}}});
      failure = failure_of([&] { sink(piece); });
    }
  }
  return failure;
}

}  // namespace

const Communicator& single_process() {
  static const SingleProcess instance;
  return instance;
}

double sum_over(const Communicator& ranks, double share) {
  ranks.sum({&share, 1});
  return share;
}

double max_over(const Communicator& ranks, double value) {
  ranks.max({&value, 1});
  return value;
}

std::vector<double> from_each_rank(const Communicator& ranks, double value) {
  std::vector<double> values(ranks.size());
  values[ranks.rank()] = value;
  ranks.sum(values);
  return values;
}

// What is exported here is for madmm::io, and no part of the API.
MADMM_EXPORT Tally tally(const Communicator& ranks, std::int64_t own_items) {
  const std::vector<double> items = from_each_rank(ranks, static_cast<double>(own_items));
  return {static_cast<std::int64_t>(std::reduce(items.begin(), items.begin() + ranks.rank())),
          static_cast<std::int64_t>(std::reduce(items.begin(), items.end()))};
}

MADMM_EXPORT void stream_to_root(const Communicator& ranks,
                                 const std::function<void(const ByteSink&)>& produce, const ByteSink& sink) {
  rethrow_on_all(ranks, ranks.rank() > 0 ? send_pieces(ranks, produce)
                                         : receive_pieces(ranks, failure_of([&] { produce(sink); }), sink));
}

MADMM_EXPORT void broadcast_text(const Communicator& ranks, std::string& text, int root) {
  std::size_t size = text.size();
  ranks.broadcast(std::as_writable_bytes(std::span(&size, 1)), root);
  text.resize(size);
  ranks.broadcast(std::as_writable_bytes(std::span(text)), root);
}

MADMM_EXPORT void rethrow_on_all(const Communicator& ranks, const std::exception_ptr& failure) {
  const int first =
      ranks.size() - static_cast<int>(max_over(ranks, failure ? ranks.size() - ranks.rank() : 0));
  if (first == ranks.size()) return;

  std::string code = first == ranks.rank() ? encode(failure) : std::string();
  broadcast_text(ranks, code, first);
  if (first == ranks.rank()) std::rethrow_exception(failure);
  throw_decoded(code);
}

}  // namespace madmm
