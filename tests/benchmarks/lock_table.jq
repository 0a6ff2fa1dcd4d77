# Google Benchmark's medians as a table, each time also as a multiple of std::mutex's.
[.benchmarks[] | select(.aggregate_name == "median") | {lock: (.name | capture("<(?<n>.*)>").n), threads, time: .real_time}]
| . as $all
| (map(.threads) | unique) as $counts
| "", "| lock | " + ($counts | map("\(.) thread(s)") | join(" | ")) + " |", "| --- |" + (" --- |" * ($counts | length)),
  (.[] | select(.threads == 1) | .lock as $lock
   | "| \($lock) | " + ([$all[] | select(.lock == $lock) | . as $row
       | ($all[] | select(.lock == "StdMutex" and .threads == $row.threads).time) as $base
       | "\(.time / $base * 10 | round / 10)× (\(.time | round) ns)"] | join(" | ")) + " |")
