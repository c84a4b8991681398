#include "receiver/tracker/pilot_filter.hpp"

#include "model/layout.hpp"
#include "model/symbols.hpp"
#include "support/numeric.hpp"

namespace syncbound::detail {

TrackedBlock::TrackedBlock(const Link& link, double snr)
    : pilot_indices(detail::pilot_indices(link)),
      pilot_energy(snr * detail::pilot_energy(link)),
      data_indices(detail::data_indices(link)),
      data_energy(snr * detail::data_energy(link)) {
  for (const Complex pilot : unit_power(link.pilots)) pilot_powers.push_back(std::norm(pilot));
}

Update update_of(double power, double energy, double precision) {
  return {static_cast<float>(power),
          static_cast<float>(power > least_sample_power ? energy * precision / power : 0)};
}

PilotFilterDesign::PilotFilterDesign(const Belief& belief, const TrackedBlock& block,
                                     std::vector<PilotState>* states)
    : rank_(belief.rank()),
      indices_(block.pilot_indices),
      decays_(indices_.size()),
      shapes_(indices_.size() * rank_),
      updates_(indices_.size()),
      gains_(shapes_.size()) {
  const int pilots = length(indices_);
  if (states != nullptr) states->resize(pilots);
  auto shapes = Eigen::MatrixXf::Map(shapes_.data(), rank_, pilots);
  auto gains = Eigen::MatrixXf::Map(gains_.data(), rank_, pilots);
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Identity(rank_, rank_);
  Eigen::VectorXd gain(rank_);
  for (int pilot = pilots - 1; pilot >= 0; --pilot) {
    const int lag = pilot + 1 < pilots ? indices_[pilot + 1] - indices_[pilot] : 0;
    belief.predict(covariance, lag);
    const Eigen::VectorXd shape = belief.shapes.row(indices_[pilot]);
    const double power = block.pilot_powers[pilot];
    const double precision =
        observe(rank_, shape.data(), power * block.pilot_energy, covariance.data(), gain.data());
    gain *= block.pilot_energy * precision;
    decays_[pilot] = static_cast<float>(belief.decay(lag));
    shapes.col(pilot) = (belief.decay(lag) * shape).cast<float>();
    updates_[pilot] = update_of(power, block.pilot_energy, precision);
    gains.col(pilot) = gain.cast<float>();
    if (states == nullptr) continue;
    (*states)[pilot].gain = gain;
    if (pilot == 0 || !belief.steady()) (*states)[pilot].covariance = covariance;
  }
}

PilotFilter PilotFilterDesign::view() const {
  return {rank_,          length(indices_), indices_.data(), decays_.data(),
          shapes_.data(), updates_.data(),  gains_.data()};
}

}  // namespace syncbound::detail
