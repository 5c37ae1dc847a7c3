//! `csrec bench`. Nothing here depends on how long anything takes.

use serde_json::Value;

use crate::sandbox::{Sandbox, backends, number};

/// Made-up results in the first format, which every release must read.
const FIRST_FORMAT: &str = include_str!("bench-v1.json");

const SMALL: &str = "bench --backend cpu --sizes 1024 --solvers admm --seconds 0.2";

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn page(sandbox: &Sandbox, name: &str) -> String {
    String::from_utf8(sandbox.bytes(name)).unwrap()
}

#[test]
fn every_device_is_checked_and_measured() {
    let sandbox = Sandbox::new();
    let object = sandbox.ok("bench --sizes 32x32 --solvers admm,vamp --seconds 600");
    let devices = list(&object["runs"][0]["devices"]);
    assert!(backends().iter().all(|&backend| devices.iter().any(|device| device["backend"] == backend)));
    let html = page(&sandbox, "bench/bench.html");
    for device in devices {
        let solve = &device["solves"][0];
        assert!(number(solve, "mse") <= 1e-4 && number(solve, "iterations") <= 80.0, "{solve}");
        assert!(number(solve, "working_bytes") >= 4096.0 && solve["least_bytes"] == 6 * 4096);
        for spread in ["setup_seconds", "iteration_seconds", "recovery_seconds"].map(|name| &solve[name]) {
            assert!(
                number(spread, "min") <= number(spread, "median") && number(spread, "median") <= number(spread, "max")
            );
        }
        let driven = device["backend"] == "opencl" || device["backend"] == "wgpu";
        assert_eq!(solve["dispatches"].as_u64().is_some_and(|count| count > 0), driven);
        assert_eq!(number(device, "compile_seconds") > 0.0, driven);
        let learned = &device["solves"][1];
        assert!(learned["solver"] == "vamp" && number(learned, "mse") <= 1e-4 && number(learned, "iterations") <= 12.0);
        assert_eq!(learned["dispatches"].as_u64(), driven.then_some(4));
        let marked = format!("{} (software)", device["backend"].as_str().unwrap());
        assert!(device["kind"] != "software" || html.contains(&marked));
    }
    assert_eq!(html.matches("<svg").count(), 10);
    assert!(!["http", "src=", "href=", "<script"].iter().any(|outside| html.contains(outside)));
    let stored: Value = serde_json::from_slice(&sandbox.bytes("bench/bench.json")).unwrap();
    assert_eq!((&stored["format_version"], &stored["runs"]), (&1.into(), &object["runs"]));
}

#[test]
fn the_whole_of_deblur_is_timed_on_images() {
    let sandbox = Sandbox::new();
    let object = sandbox.ok("bench --deblur --backend cpu --sizes 256x300,4096 --seconds 0.01");
    let device = &object["runs"][0]["devices"][0];
    assert!(
        matches!(list(&device["deblurs"]), [run] if run["shape"][1] == 300 && number(&run["seconds"], "min") > 0.0)
    );
    assert!(list(&device["solves"]).is_empty() && page(&sandbox, "bench/bench.html").contains("<td>256 × 300</td>"));
    sandbox.fails("bench --deblur --sizes 4096", 2, "256x256");
}

#[test]
fn threads_and_instruction_sets_are_devices() {
    let object = Sandbox::new().ok(&format!("{SMALL} --threads 1,2 --simd portable"));
    let names: Vec<_> = list(&object["runs"][0]["devices"]).iter().map(|d| d["name"].as_str().unwrap()).collect();
    assert!(
        matches!(names[..], [one, two] if one.contains("1 thread") && two.contains("2 threads, portable")),
        "{names:?}"
    );
}

#[test]
fn what_does_not_fit_in_the_time_is_listed() {
    let (out, _) = Sandbox::new().text("bench --backend cpu --sizes 256,2^30 --solvers admm --seconds 0.001");
    assert!(out.contains("| ADMM   | 2⁸ ") && out.contains("Skipped ADMM at 2³⁰: it would take too long"), "{out}");
}

#[test]
fn the_papers_experiments_give_their_plots() {
    let sandbox = Sandbox::new();
    let (out, _) = sandbox.text("bench --paper --backend cpu --sizes 256 --seconds 600");
    assert_eq!(page(&sandbox, "bench/paper.html").matches("<svg").count(), 7);
    assert!(out.contains("Floats that CPISTA holds") && !out.contains("FAILED"), "{out}");
    let stored: Value = serde_json::from_slice(&sandbox.bytes("bench/paper.json")).unwrap();
    let device = &stored["runs"][0]["devices"][0];
    assert_eq!(list(&device["products"]).len(), 3);
    let error = |prior: &str, ratio: f64| {
        number(list(&device["sampling"]).iter().find(|s| s["prior"] == prior && s["ratio"] == ratio).unwrap(), "mse")
    };
    assert!(error("learned", 0.3) < 1e-8 && error("pixel", 0.5) < 1e-6);
    assert!(error("learned", 0.15) > 1e-3 && error("pixel", 0.25) > 1e-3);
    let find =
        |matvec: &str| list(&device["solves"]).iter().find(|s| s["solver"] == "ista" && s["matvec"] == matvec).unwrap();
    assert!(number(find("direct"), "working_bytes") <= 4.0 * 4.0 * 256.0);
    assert!(number(find("dense"), "working_bytes") >= 4.0 * 128.0 * 256.0);
    assert!((number(find("direct"), "iterations") / number(find("fft"), "iterations") - 1.0).abs() < 0.01);
}

#[test]
fn results_merge_and_names_stay_text() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("old.json"), FIRST_FORMAT).unwrap();
    sandbox.ok(&format!("{SMALL} --label desk"));
    sandbox.ok(&format!("{SMALL} --label desk"));
    let (out, _) = sandbox.text("bench --merge old.json bench/bench.json bench/bench-2.json old.json -o all.html");
    assert!(out.contains("| 500 ±0%") && out.contains("12.3 MB/s") && !out.contains('\u{1b}'), "{out}");
    let html = page(&sandbox, "all.html");
    assert!(html.contains("&lt;script&gt;alert(&#39;x&#39;)") && html.contains("FAILED ADMM at 64 × 64: &lt;b&gt;"));
    assert!(!["<script", "<img", "<b>"].iter().any(|tag| html.contains(tag)));

    let again = sandbox.ok("bench --merge all.json bench/bench-2.json");
    let labels: Vec<_> = list(&again["runs"]).iter().map(|run| run["label"].as_str().unwrap()).collect();
    assert_eq!(labels[1..], ["desk", "desk (2)"]);
}

#[test]
fn bad_input_is_refused_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    for (text, words) in [
        (FIRST_FORMAT.replace("\"format_version\": 1", "\"format_version\": 2"), "update csrec"),
        (FIRST_FORMAT.replace("\"cores\": 8", "\"cores\": -8"), "damaged"),
        (FIRST_FORMAT[..200].into(), "not whole JSON"),
        ("[1]".into(), "not benchmark results"),
    ] {
        std::fs::write(sandbox.path("in.json"), text).unwrap();
        sandbox.fails("bench --merge in.json", 1, words);
    }
    sandbox.fails("bench --merge absent.json", 1, "cannot be read");
    sandbox.fails("bench --merge in.json --paper", 2, "--paper");
    sandbox.fails("bench --sizes 3", 2, "give a shape of 256");
    sandbox.fails("bench --sizes 2^70", 2, "give a length");
    sandbox.fails("bench --backend cpu --device 7", 1, "no device");
    sandbox.fails(&format!("{SMALL} -o in.json"), 1, "--overwrite");
    assert_eq!((sandbox.files(), sandbox.bytes("in.json")), (vec!["in.json".into()], b"[1]".into()));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_it_and_replaces_nothing() {
    use std::process::{Command, Stdio};

    let sandbox = Sandbox::new();
    let mut command = sandbox.command("bench --backend reference --sizes 2^18 --solvers ista --seconds 9999 --json");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !sandbox.path("bench").exists() {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    let object = crate::sandbox::ended(child.wait_with_output().unwrap(), 130, "bench");
    assert_eq!(object["status"], "cancelled");
    assert!(sandbox.path("bench/bench.partial.html").exists() && !sandbox.path("bench/bench.json").exists());
}
