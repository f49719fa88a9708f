#pragma once

// These give typed results the columns of the commands, so that `write` can print them.

#include "ptm/certify.hpp"
#include "ptm/planning.hpp"
#include "ptm/sample.hpp"
#include "ptm/table.hpp"

namespace ptm {

Table to_table(const Prediction& prediction);
Table to_table(const OutputDistribution& distribution);
Table to_table(const Summary& summary);
Table to_table(const Histogram& histogram);
Table to_table(const ExperimentPlan& plan);
Table to_table(const Verdict& verdict);
Table to_table(const Evidence& evidence, double level = five_sigma_level);

}  // namespace ptm
