// Tests Link with its checks, the default pilots, the named constellations, and View.
#include <Eigen/Core>
#include <array>
#include <vector>

#include "support.hpp"

TEST_CASE("a link gives its number of data symbols and its rate") {
  const sb::Link link = make_link();
  CHECK_NOTHROW(sb::validate(link));
  CHECK(link.data_symbols() == 57);
  CHECK(link.rate() == near(30.0 / 288, 1e-15));
}

TEST_CASE("Eb/N0 counts the pilots' energy, and the code rate only the data symbols") {
  CHECK(make_link().code_rate() == near(30.0 / 228, 1e-15));
  CHECK(sb::snr_db_from_ebn0(make_link(300), 12) == near(2.0, 1e-12));
  CHECK_REFUSED(sb::snr_db_from_ebn0(make_link(), not_a_number), "ebn0_db is nan");
  CHECK_REFUSED(sb::snr_db_from_ebn0(sb::Link(), 0), "blocks is 0");
}

TEST_CASE("an AWGN link has no pilot overhead, and its bound has no sampling error") {
  const sb::Link link = sb::Link::awgn(64, 64, sb::constellation("qpsk"));
  CHECK(link.code_rate() == 0.5);
  CHECK(link.data_symbols() == 64);
  CHECK(sb::error_probability(link, 3).std_error == 0);
  CHECK(sb::Link::awgn(64, 64).code_rate() == 1);
  CHECK_REFUSED(sb::Link::awgn(64, 0), "bits is 0");
}

TEST_CASE("a bad link is refused with a message that names the field") {
  CHECK_REFUSED(sb::validate(sb::Link()), "blocks is 0");
  CHECK_REFUSED(sb::validate(make_link(289)), "blocklength is 289");
  CHECK_REFUSED(sb::validate(make_link(288, 4, 72)), "some data symbols");
  CHECK_REFUSED(sb::validate(make_link(288, 4, 0)), "pilots is 0");
  CHECK_REFUSED(sb::validate(make_link(288, 4, 15, -1)), "bits is -1");
  const auto validate_after = [](const auto& change) {
    sb::Link link = make_link();
    change(link);
    sb::validate(link);
  };
  CHECK_REFUSED(validate_after([](sb::Link& link) { link.pilots.assign(7, 0.0); }), "all zeros");
  CHECK_REFUSED(validate_after([](sb::Link& link) { link.max_delay = not_a_number; }), "max_delay");
  CHECK_REFUSED(validate_after([](sb::Link& link) { link.rician_k = -1; }), "rician_k");
  CHECK_REFUSED(validate_after([](sb::Link& link) { link.sync = sb::Sync{9}; }), "sync");
  CHECK_REFUSED(validate_after([](sb::Link& link) { link.constellation = {1.0, 1.0}; }), "repeat");
  CHECK_REFUSED(validate_after([](sb::Link& link) { link.upsampling = 1 << 30; }), "upsampling");
}

TEST_CASE("default pilots are ±1 at any length") {
  for (const int count : {0, 1, 2, 5, 13, 16, 40, 100, 4096}) {
    const std::vector<sb::Complex> pilots = sb::default_pilots(count);
    int binary = 0;
    for (const sb::Complex pilot : pilots) binary += pilot == 1.0 || pilot == -1.0 ? 1 : 0;
    CHECK(static_cast<int>(pilots.size()) == count);
    CHECK(binary == count);
  }
  CHECK_REFUSED(sb::default_pilots(-1), "-1");
  CHECK_REFUSED(sb::default_pilots(4097), "4097");
}

TEST_CASE("default pilots of length 2^k-1 have an m-sequence's periodic autocorrelation") {
  for (const int count : {3, 7, 15, 31, 63}) {
    const std::vector<sb::Complex> pilots = sb::default_pilots(count);
    for (int lag = 1; lag < count; ++lag) {
      sb::Complex sum = 0;
      for (int k = 0; k < count; ++k) sum += pilots[k] * pilots[(k + lag) % count];
      CHECK(sum == -1.0);
    }
  }
}

TEST_CASE("pilots and constellations have unit mean power") {
  const auto power = [](const std::vector<sb::Complex>& symbols) {
    double sum = 0;
    for (const sb::Complex symbol : symbols) sum += std::norm(symbol);
    return sum / static_cast<double>(symbols.size());
  };
  sb::Link link = make_link();
  link.pilots = {3.0, {0, -4}, 1.0};
  CHECK(power(sb::pilot_sequence(link)) == near(1, 1e-12));
  for (const char* name : {"bpsk", "qpsk", "8psk", "16qam", "64qam"}) {
    CHECK(power(sb::constellation(name)) == near(1, 1e-12));
  }
  CHECK(sb::constellation("64qam").size() == 64);
  CHECK_REFUSED(sb::constellation("ook"), "ook");
}

TEST_CASE("a View borrows contiguous arrays, and refuses an array with gaps") {
  using Samples = sb::View<const sb::Complex>;
  const std::array<sb::Complex, 3> array = {};
  CHECK(Samples(array).data() == array.data());
  const Eigen::MatrixXcd matrix = Eigen::MatrixXcd::Zero(5, 4);
  CHECK(Samples(matrix).size() == 20);
  CHECK(Samples(matrix.col(2)).data() == &matrix(0, 2));
  CHECK(Samples(matrix.middleCols(1, 2)).size() == 10);
  CHECK_REFUSED(Samples(matrix.row(1)), "contiguous");
  CHECK_REFUSED(Samples(matrix.topRows(2)), "contiguous");
}
