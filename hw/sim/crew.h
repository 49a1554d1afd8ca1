// Clocks several models at once. Within a cycle they share nothing, so the result is the same on any number of threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "model.h"

namespace biernic {

class Crew {
  public:
    explicit Crew(unsigned threads) : threads_(threads) {}

    ~Crew() {
        {
            const std::lock_guard lock(mutex_);
            ending_ = true;
        }
        wanted_.notify_all();
        for (std::thread &helper : helpers_) helper.join();
    }

    // The caller works from the front and the helpers from the back, so a model mostly stays in one core's cache,
    // and nobody waits for a helper that has not begun.
    void clock(const std::vector<Model *> &models) {
        if (models.size() < 2 || threads_ < 2) {
            for (Model *model : models) model->clock();
            return;
        }
        models_ = models.data();
        helped_.store(0, std::memory_order_relaxed);
        left_.store({1, static_cast<uint32_t>(models.size())}, std::memory_order_release);
        if (++rounds_ % kRoundsToWake == 0) call(std::min<size_t>(threads_, models.size()) - 1);

        size_t mine = 0;
        for (Model *model = models[0]; model; model = take(true), mine++) model->clock();
        for (unsigned spins = 0; helped_.load(std::memory_order_acquire) + mine < models.size(); spins++) {
            if (spins > kSpins) std::this_thread::yield();
        }
    }

  private:
    static constexpr unsigned kRoundsToWake = 64, kSpins = 1 << 16;
    static constexpr std::chrono::microseconds kPatience{200};  // before an idle helper sleeps

    struct alignas(8) Range {
        uint32_t from, to;
    };

    Model *take(bool first) {
        Range left = left_.load(std::memory_order_relaxed);
        while (left.from < left.to) {
            const Range rest = first ? Range{left.from + 1, left.to} : Range{left.from, left.to - 1};
            if (left_.compare_exchange_weak(left, rest, std::memory_order_acquire)) return models_[first ? left.from : rest.to];
        }
        return nullptr;
    }

    void call(size_t helpers) {
        while (helpers_.size() < helpers) helpers_.emplace_back([this] { help(); });
        const std::lock_guard lock(mutex_);
        if (helpers_.size() - asleep_ < helpers) wanted_.notify_one();
    }

    void help() {
        using Clock = std::chrono::steady_clock;
        std::unique_lock lock(mutex_);
        while (!ending_) {
            lock.unlock();
            for (auto until = Clock::now() + kPatience; Clock::now() < until;) {
                while (Model *model = take(false)) {
                    model->clock();
                    helped_.fetch_add(1, std::memory_order_release);
                    until = Clock::now() + kPatience;
                }
            }
            lock.lock();
            asleep_++;
            if (!ending_) wanted_.wait(lock);
            asleep_--;
        }
    }

    const unsigned threads_;
    uint64_t rounds_ = 0;
    std::vector<std::thread> helpers_;

    std::mutex mutex_;
    std::condition_variable wanted_;
    size_t asleep_ = 0;
    bool ending_ = false;

    alignas(64) std::atomic<Range> left_{Range{0, 0}};  // the models that nobody has taken
    Model *const *models_ = nullptr;
    std::atomic<size_t> helped_{0};
};

}  // namespace biernic
