#include "support/process.hpp"

namespace ptm {
namespace {

using test::Command;
using test::Finished;

TEST_F(Command, WritesTheSameRowsAsCsvAndJson) {
  std::ostringstream expected;
  write(expected, run(Study::from_file(scratch.path() / "study.toml").set("loss.tau=0.9")),
        Format::csv);
  const Finished csv = shell("ptm run --set loss.tau=0.9 study.toml");
  EXPECT_EQ(csv.out, expected.str());
  EXPECT_NE(csv.err.find("back end"), std::string::npos);
  Value json =
      from_json(shell("ptm run study.toml --set loss.tau=0.9 -o rows.json && cat rows.json").out);
  EXPECT_NE(csv.out.find(to_text(json["rows"].items()[0]["p3_mean"].cell())), std::string::npos);
  EXPECT_EQ(json["meta"]["seed"].number(), 1);
}

TEST_F(Command, WritesEachRepetitionToAFileOfItsOwn) {
  const std::string command = "ptm run study.toml --set sampling.repetitions=3";
  const std::string summary = shell(command).out;
  EXPECT_EQ(shell(command + " --repetitions-out each.csv -o rows.csv; cat rows.csv").out, summary);
  const std::string csv = shell("cat each.csv").out;
  EXPECT_TRUE(
      csv.starts_with("runs,repetition,p2,p3,linear,quadratic,optimal,p_value,certified\n1000,1,"));
  EXPECT_EQ(shell(command + " --repetitions-out - -o rows.csv").out, csv);
  Value json = from_json(shell(command + " --repetitions-out e.JSON -o rows.csv; cat e.JSON").out);
  EXPECT_NE(csv.find(to_text(json["rows"].items().at(2)["p_value"].cell())), std::string::npos);

  for (const char* output : {"each.csv -o each.csv", "study.toml", "absent/each.csv", "each.npy",
                             "-", "each.csv --set sampling.runs=0"}) {
    const Finished refused = shell(fmt::format("{} --repetitions-out {}", command, output));
    EXPECT_EQ(refused.status, 2) << output;
    EXPECT_EQ(shell("cat each.csv; ls -A | grep -E 'part|npy'").out, csv) << output;
  }
  const Finished full = shell("ulimit -f 8; " + command + "000 --repetitions-out each.csv");
  EXPECT_EQ(full.status, 1);
  EXPECT_NE(full.err.find("cannot write each.csv: File too large"), std::string::npos) << full.err;
  EXPECT_EQ(shell("cat each.csv; ls -A | grep part").out, csv);
}

TEST_F(Command, TasksThatCannotReachEachOtherAreRefusedUnlessTheyHaveShards) {
  const std::string command = "ptm run study.toml --set sampling.repetitions=100";
  const std::string expected = shell(command).out;
  // A batch script, and steps of one task with each of Slurm's plugins.
  for (const char* alone : {"SLURM_NTASKS=8 SLURM_PROCID=0", "SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0",
                            "SLURM_STEP_NUM_TASKS=1 PMI_RANK=0 PMI_SIZE=1"}) {
    EXPECT_EQ(shell(fmt::format("{} {}", alone, command)).out, expected) << alone;
    EXPECT_EQ(shell(fmt::format("{} {} --shard 1/2 --store one", alone, command)).status, 0)
        << alone;
  }
  const Finished refused = shell("SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=1 " + command);
  EXPECT_EQ(refused.status, 2);
  EXPECT_EQ(refused.out, "");
  EXPECT_NE(refused.err.find("srun started 2 tasks"), std::string::npos) << refused.err;
  EXPECT_EQ(
      shell("SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=1 " + command + " --shard 2/2 --store two").status,
      0);
  EXPECT_EQ(shell("ptm merge one two --store both").out, expected);
}

TEST_F(Command, UnderAnotherLibrarysLauncherEachRankFindsItselfAloneAndRefuses) {
  const Finished result = shell("PMI_RANK=1 PMI_SIZE=4 OMPI_MCA_btl=self ptm run study.toml");
  EXPECT_EQ(result.status, 2);
  EXPECT_EQ(result.out, "");
  EXPECT_NE(result.err.find("started 4 tasks"), std::string::npos) << result.err;
}

TEST_F(Command, BadInputExitsWithTwoAndSparesTheOutput) {
  scratch.write("broken.toml", "[state\n");
  for (const auto& [arguments, part] : std::vector<std::pair<std::string, std::string>>{
           {"run study.toml --set loss.tua=1", "did you mean `tau`"},
           {"run study.toml --set loss.tau=1.2", "loss.tau"},
           {"run study.toml --set loss.tau=nan", "loss.tau"},
           {"run study.toml --set sampling.runs=0", "sampling.runs"},
           {"run study.toml --set 'sweep.loss.tau=[]'", "sweep.loss.tau"},
           {"run study.toml --set loss.tau", "--set"},
           {"run study.toml --threads 0", "--threads"},
           {"run study.toml --format xml", "--format"},
           {"exact broken.toml", "broken.toml:1"},
           {"exact absent.toml", "absent.toml"},
           {"events study.toml --order 1", "--order"},
           {"analyze study.toml", "study.toml"},
           {"exatc study.toml", "`exact`"}}) {
    scratch.write("rows.csv", "precious");
    const Finished result = shell(fmt::format("ptm {} -o rows.csv", arguments));
    EXPECT_EQ(result.status, 2) << arguments;
    EXPECT_NE(result.err.find(part), std::string::npos) << result.err;
    EXPECT_EQ(shell("cat rows.csv; ls -A | grep part").out, "precious");
  }
}

TEST_F(Command, AnUnwritableOutputIsRefusedBeforeTheWork) {
  for (const char* output : {"absent/rows.csv", ".", "study.toml"}) {
    const Finished result = shell(fmt::format(
        "ptm run study.toml --set sampling.runs=1e15 --set sampling.method=direct -o {}", output));
    EXPECT_EQ(result.status, 2);
    EXPECT_NE(result.err.find(fmt::format("-o {}", output)), std::string::npos);
  }
}

TEST_F(Command, AFullDiskFailsAndSparesTheOutput) {
  scratch.write("rows.csv", "precious");
  const Finished result =
      shell("ulimit -f 8; ptm events study.toml --order 3 --set sampling.runs=1e6 -o rows.csv");
  EXPECT_EQ(result.status, 1);
  EXPECT_NE(result.err.find("cannot write rows.csv"), std::string::npos);
  EXPECT_EQ(shell("cat rows.csv; ls -A | grep part").out, "precious");
  EXPECT_EQ(shell("ptm exact study.toml > /dev/full").status, 1);
}

TEST_F(Command, ShowsProgressAndStopsOnCtrlC) {
  scratch.write("rows.csv", "precious");
  test::Process process(
      scratch,
      "exec ptm run study.toml --set sampling.runs=1e15 --set sampling.method=direct -o rows.csv");
  EXPECT_TRUE(
      test::eventually([&] { return process.errors().find(" left") != std::string::npos; }));
  process.signal(SIGINT);
  EXPECT_EQ(process.finish().status, 130);
  EXPECT_EQ(shell("cat rows.csv").out, "precious");
}

TEST_F(Command, NoOutputOverwritesAnInputByAnyName) {
  const std::string ket = "0 1 1 0\n", matrix = "0.6 0.8\n0.8 -0.6\n", response = "1 0\n0 1\n";
  scratch.write("ket.csv", ket);
  scratch.write("other.csv", ket);
  scratch.write("matrix.csv", matrix);
  scratch.write("response.csv", response);
  scratch.write("file.toml",
                "state={family='file', path='ket.csv', dims=[2, 2]}\nsampling={runs=10, seed=1}");
  ASSERT_EQ(shell("ln ket.csv hard.csv; ln -s ket.csv soft.csv; ln -s new.csv dangling; "
                  "ptm run file.toml --store store && ln store hard")
                .status,
            0);
  for (const char* arguments :
       {"exact file.toml -o ket.csv", "exact file.toml -o hard.csv", "plan file.toml -o soft.csv",
        "events file.toml --order 2 -o ket.csv", "run file.toml --repetitions-out ket.csv",
        "run file.toml --set 'sweep.state.path=[\"other.csv\", \"ket.csv\"]' -o ket.csv",
        "exact file.toml --set state.path=other.csv --set copy.2.state.path=ket.csv -o ket.csv",
        "exact file.toml --set circuit.order2.a.matrix=matrix.csv -o matrix.csv",
        "exact file.toml --set detector.response=response.csv -o response.csv",
        "analyze - -o ket.csv < ket.csv", "report store -o hard",
        "run file.toml --store store -o store-unsaved",
        "run file.toml --store dangling -o new.csv"}) {
    const Finished result = shell(fmt::format("ptm {}", arguments));
    EXPECT_EQ(result.status, 2) << arguments;
    EXPECT_NE(result.err.find("would overwrite"), std::string::npos) << arguments << result.err;
  }
  EXPECT_EQ(shell("ptm run file.toml --store ket.csv").status, 2);
  EXPECT_EQ(shell("cat ket.csv matrix.csv response.csv; ls -A | grep -E 'part|lock'").out,
            ket + matrix + response);
}

TEST_F(Command, ClosedStandardDescriptorsSpoilNoFile) {
  const std::string command = "ptm events study.toml --order 2";
  EXPECT_EQ(shell(command + " -o rows.csv <&- >&- 2>&-; cat rows.csv").out, shell(command).out);
  const Finished closed = shell("ptm run study.toml >&-");
  EXPECT_EQ(closed.status, 2);
  EXPECT_NE(closed.err.find("standard output is closed"), std::string::npos) << closed.err;
}

TEST_F(Command, ASignalLeavesNoPartialFileAndNohupHolds) {
  const auto status_after = [&](const char* start, std::initializer_list<int> signals) {
    test::Process process(
        scratch, fmt::format("exec env --default-signal {} ptm run study.toml --threads 1 --set "
                             "sampling.repetitions=1e12 --repetitions-out each.csv",
                             start));
    // The partial file must grow before each signal.
    long size = 0;
    for (const int signal : signals) {
      const long before = size;
      EXPECT_TRUE(test::eventually([&] {
        size = std::stol(shell("stat -c %s .ptm-*.part || echo 0").out);
        return size > 2 * before + 100'000;
      }));
      process.signal(signal);
    }
    const int status = process.finish().status;
    EXPECT_EQ(shell("ls -A").out, "study.toml\n");
    return status;
  };
  EXPECT_EQ(status_after("", {SIGHUP}), 130);
  EXPECT_EQ(status_after("nohup", {SIGHUP, SIGPIPE}), 128 + SIGPIPE);
}

TEST_F(Command, NoControlByteReachesAMessage) {
  scratch.write("a\x1b[2J.csv", "0 1 1 0.001");
  for (const char* command : {"ptm exact study.toml --set $'loss.\\e[2J=1'",
                              "ptm exact study.toml --set \"state={family='file', dims=[2, 2], "
                              "path=\\\"a\\u001b[2J.csv\\\"}\" --set noise={}"}) {
    const std::string said = shell(command).err;
    EXPECT_NE(said.find("\\u001b["), std::string::npos) << said;
    EXPECT_EQ(said.find('\x1b'), std::string::npos);
  }
}

TEST_F(Command, ThreadsThatCannotStartAreNamedAsTheCause) {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  GTEST_SKIP() << "a sanitizer cannot start under a limit on memory";
#endif
  // Each thread's stack takes a gigabyte, so a few start and the rest cannot.
  const Finished result = shell(
      "ulimit -s 1000000 -v 4000000; ptm run study.toml --backend cpu --threads 64 --set "
      "sampling.runs=1e15 --set sampling.method=direct");
  EXPECT_EQ(result.status, 1);
  EXPECT_NE(result.err.find("cannot start a thread"), std::string::npos) << result.err;
}

TEST_F(Command, EventsPipeIntoAnalyze) {
  const Finished result = shell(
      "ptm events study.toml --order 2 --set sampling.runs=1e5 -o second.npy && "
      "ptm events study.toml --order 3 --set sampling.runs=1e5 | ptm analyze second.npy - --format "
      "json");
  Value row = from_json(result.out)["rows"].items().at(0);
  EXPECT_NEAR(row["p3"].number(), 0.22526942262175398, 5 * row["p3_se"].number());
  EXPECT_EQ(row["certified"].cell(), Cell(true));
}

TEST_F(Command, EveryExampleRuns) {
  for (const auto& entry : std::filesystem::directory_iterator(PTM_SOURCE_DIR "/examples")) {
    if (entry.path().extension() != ".toml") continue;
    for (const char* command :
         {"exact", "run --set sampling.runs=100 --set sampling.repetitions=2"}) {
      const Finished result = shell(fmt::format("ptm {} '{}'", command, entry.path().string()));
      EXPECT_EQ(result.status, 0) << entry.path() << result.err;
    }
  }
}

TEST_F(Command, ABadOptionIsNamedByItsFlag) {
  for (const auto& [options, flag] :
       {std::pair("plan study.toml --power 1", "--power 1: use"),
        std::pair("distribution study.toml --order 1", "--order 1: use"),
        std::pair("exact study.toml --compare --sv-order 0", "--sv-order 0: use"),
        std::pair("events study.toml --order 2 --repetition 0", "--repetition 0: use"),
        std::pair("analyze study.toml --level 0.9", "--level 0.9: use"),
        std::pair("run study.toml --backend cpu --simd sse1", "--simd sse1: "),
        std::pair("run study.toml --backend cpu --devices 0", "--backend cuda")}) {
    const test::Finished done = shell(std::string("ptm ") + options);
    EXPECT_EQ(done.status, 2);
    EXPECT_NE(done.err.find(flag), std::string::npos) << done.err;
  }
}

TEST_F(Command, InfoAndHelpNameWhatIsThere) {
  EXPECT_NE(shell("ptm info").out.find("scalar"), std::string::npos);
  EXPECT_NE(shell("ptm run --help").out.find("--shard"), std::string::npos);
  EXPECT_EQ(shell("ptm --version").out, fmt::format("ptm {}\n", version));
  EXPECT_EQ(shell("ptm").status, 2);
}

}  // namespace
}  // namespace ptm
