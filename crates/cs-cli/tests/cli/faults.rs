//! Bad input, interruption and closed pipes: a clear message, and nothing lost.

use std::process::Stdio;

use crate::sandbox::{Sandbox, stars};

/// Writes x.npy, its measurements m.npz, and an old result out.npy.
fn furnished() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.save("x.npy", &[32, 32], &stars(1024, 1));
    sandbox.ok("sense x.npy -o m.npz");
    std::fs::write(sandbox.path("out.npy"), "old").unwrap();
    sandbox
}

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = furnished();
    for (line, words) in [
        ("recover m.npz", "--output"),
        ("deblur x.npy -o a.npy --resolution sharp", "auto, full"),
        ("recover m.npz -o a.npy --alpha nan", "--alpha"),
        ("recover m.npz -o a.npy --solver newton", "admm"),
        ("recover m.npz -o a.npy --threads 0", "--threads"),
        ("recover m.npz -o a.npy --target-mse 1", "--truth"),
        ("recover m.npz -o a.npy --huber 1", "--prior smooth"),
        ("recover m.npz -o a.npy --residual ./a.npy", "two outputs"),
        ("recover m.npz -o a.npy --preview a.jpg", ".png"),
        ("recover m.npz -o a.npy --recentre-psf", "--psf"),
        ("deblur x.npy -o a.npy --psf gaussian:-1", "width"),
        ("sense x.npy -o a.npz --ratio 1.5", "at most 1"),
        ("sense x.npy -o a.fits", ".npz"),
        ("sharpen x.npy", "sharpen"),
    ] {
        sandbox.fails(line, 2, words);
    }
    assert_eq!(sandbox.files(), ["m.npz", "out.npy", "x.npy"]);
}

#[test]
fn a_failure_exits_with_1_and_leaves_the_old_output() {
    let sandbox = furnished();
    std::fs::write(sandbox.path("cut.npz"), &sandbox.bytes("m.npz")[..900]).unwrap();
    sandbox.save("short.npy", &[5], &[1.0; 5]);
    sandbox.save("zero.npy", &[3, 3], &[0.0; 9]);
    let before = sandbox.files();
    for (line, words) in [
        ("recover absent.npz", "absent.npz"),
        ("recover cut.npz", "cut.npz"),
        ("recover x.npy", "x.npy"),
        ("deblur m.npz --psf box:3", "recover"),
        ("deblur x.npy --psf zero.npy", "--psf"),
        ("deblur x.npy --psf gauss:3", "gaussian:FWHM"),
        ("deblur x.npy --psf box:3 --mask short.npy", "--mask"),
        ("recover m.npz --truth short.npy", "--truth"),
        ("recover m.npz --prior tv --alpha 1 --solver ista", "tv"),
        ("recover m.npz --alpha 1e-3 --solver ista --step 1e6", "diverged"),
        ("recover m.npz --device abacus", "abacus"),
    ] {
        sandbox.fails(&format!("{line} -o out.npy --overwrite"), 1, words);
    }
    assert_eq!((sandbox.files(), sandbox.bytes("out.npy")), (before, b"old".to_vec()));
}

#[test]
fn outputs_are_checked_before_a_solve_that_would_never_end() {
    let sandbox = furnished();
    for (outputs, words) in [
        ("-o out.npy", "overwrite"),
        ("-o absent/a.npy", "absent"),
        ("-o a.xyz", "fits"),
        ("-o a.npy --residual out.npy", "overwrite"),
        ("-o a.npy --preview absent/a.png", "absent"),
    ] {
        sandbox.fails(&format!("recover m.npz --alpha 1e-3 --tol 0 --max-iter 2e9 {outputs}"), 1, words);
    }
    sandbox.ok("recover m.npz --alpha 1 -o out.npy --overwrite");
    assert_eq!(sandbox.read("out.npy").shape(), [32, 32]);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let sandbox = furnished();
    for line in ["info x.npy", "info x.npy --json", "completions bash", "--help", "recover m.npz --max-iter 2 -o a.npy"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(line);
        let status = command.stdout(Stdio::from(writer.try_clone().unwrap())).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{line}");
    }
    assert!(sandbox.path("a.npy").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_problem_too_large_for_memory_is_refused_with_what_it_needs() {
    let sandbox = furnished();
    sandbox.save("long.npy", &[1 << 16], &stars(1 << 16, 1));
    sandbox.ok("sense long.npy -o long.npz");
    let line = "recover long.npz --matvec dense --alpha 1 -o out.npy --overwrite --json";
    let mut capped = std::process::Command::new("sh");
    capped.args(["-c", "ulimit -v 2097152; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_csrec")]).args(line.split(' '));
    crate::sandbox::refused(capped.current_dir(sandbox.path(".")).output().unwrap(), 1, "GiB", line);
    assert_eq!(sandbox.bytes("out.npy"), b"old");
}

#[test]
#[cfg(unix)]
fn ctrl_c_saves_a_partial_result_to_start_from() {
    let sandbox = furnished();
    let line = "recover m.npz --alpha 0.01 --tol 0 --max-iter 2e9 -o out.npy --overwrite --json";
    // On a busy machine the signal may come before the solve has begun, so it is sent later and later.
    let interrupted = |delay: u64| {
        let child = sandbox.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(delay));
        let signal = std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status();
        assert!(signal.unwrap().success());
        Some(child.wait_with_output().unwrap()).filter(|_| sandbox.path("out.partial.npy").exists())
    };
    let report = crate::sandbox::ended([500, 3000, 20_000].into_iter().find_map(interrupted).unwrap(), 130, line);
    assert!(report["status"] == "cancelled" && report["output"] == "out.partial.npy", "{report}");
    assert_eq!(sandbox.bytes("out.npy"), b"old");
    sandbox.ok("recover m.npz --alpha 0.01 --start out.partial.npy -o done.npy");
    crate::sandbox::assert_close(&sandbox.values("done.npy"), &sandbox.values("x.npy"), 0.1);
}
