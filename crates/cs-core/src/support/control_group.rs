//! The memory that Linux's control groups leave this process: the limits of containers, Slurm and systemd.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// What one version of the interface calls things.
struct Names {
    limit: &'static str,
    used: &'static str,
    swap_limit: &'static str,
    swap_used: &'static str,
    /// The figures for swap include those for memory.
    combined: bool,
    /// The lines of `memory.stat` for caches, which count as used but give way.
    cached: &'static [&'static str],
}

const VERSION_1: Names = Names {
    limit: "memory.limit_in_bytes",
    used: "memory.usage_in_bytes",
    swap_limit: "memory.memsw.limit_in_bytes",
    swap_used: "memory.memsw.usage_in_bytes",
    combined: true,
    cached: &["total_active_file", "total_inactive_file"],
};

const VERSION_2: Names = Names {
    limit: "memory.max",
    used: "memory.current",
    swap_limit: "memory.swap.max",
    swap_used: "memory.swap.current",
    combined: false,
    cached: &["active_file", "inactive_file", "slab_reclaimable"],
};

/// The least room in this process's group and in those above it, if any has a limit. The system has `swap` bytes free.
pub(super) fn room(root: &Path, swap: u64) -> Option<u64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = read_to_string(root.join("proc/self/mountinfo")).ok()?;
    let within = |(top, own, names): (PathBuf, PathBuf, &Names)| {
        own.ancestors().filter_map(|group| room_in(&top.join(group), names, swap)).min()
    };
    mounts.lines().filter_map(|mount| located(root, mount, &groups)).filter_map(within).min()
}

/// For a mount that controls memory: its folder, this process's group within it, and its version.
fn located(root: &Path, mount: &str, groups: &str) -> Option<(PathBuf, PathBuf, &'static Names)> {
    let has_memory = |list: &str| list.split(',').any(|controller| controller == "memory");
    let (place, system) = mount.split_once(" - ")?;
    let names = match system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => &VERSION_2,
        ["cgroup", _, options] if has_memory(options) => &VERSION_1,
        _ => return None,
    };
    let own = groups.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        (if names.combined { has_memory(controllers) } else { controllers.is_empty() }).then_some(path)
    })?;
    // A container mounts only its own part of the tree.
    let mut fields = place.split(' ').skip(3).map(|field| field.replace("\\040", " ").replace("\\134", "\\"));
    let (part, folder) = (fields.next()?, fields.next()?);
    Some((root.join(folder.trim_start_matches('/')), Path::new(own).strip_prefix(part).ok()?.into(), names))
}

fn room_in(group: &Path, names: &Names, swap: u64) -> Option<u64> {
    // The word `max` is no number, and no limit.
    let number = |name: &str| read_to_string(group.join(name)).ok()?.trim().parse::<u64>().ok();
    let limit = number(names.limit)?;
    let statistics = read_to_string(group.join("memory.stat")).unwrap_or_default();
    let lines = statistics.lines().filter_map(|line| line.split_once(' '));
    let cached =
        lines.filter(|(name, _)| names.cached.contains(name)).flat_map(|(_, bytes)| bytes.parse::<u64>()).sum();
    let left = |limit: u64, used, cached| limit.saturating_sub(number(used).unwrap_or(0).saturating_sub(cached));
    let memory = left(limit, names.used, cached);
    let allowed = number(names.swap_limit).map_or(u64::MAX, |limit| match names.combined {
        true => left(limit, names.swap_used, cached),
        false => memory.saturating_add(left(limit, names.swap_used, 0)),
    });
    Some(memory.saturating_add(swap).min(allowed))
}

#[cfg(test)]
mod tests {
    const UNIFIED: &str = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate";

    /// The room with so much swap, on a system with these groups, these mounts, and these files below `/sys/fs/cgroup`.
    fn room(swap: u64, groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let files = files.iter().map(|&(name, text)| (format!("sys/fs/cgroup/{name}"), text));
        for (name, text) in files.chain([("proc/self/cgroup".into(), groups), ("proc/self/mountinfo".into(), mounts)]) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{text}\n")).unwrap();
        }
        super::room(root.path(), swap)
    }

    #[test]
    fn a_jobs_limit_binds_the_tasks_below_it_and_cached_files_give_way() {
        let files = [
            ("slurm/job_7/memory.max", "4000"),
            ("slurm/job_7/memory.current", "3000"),
            ("slurm/job_7/memory.stat", "anon 1000\nactive_file 500\ninactive_file 1500"),
            ("slurm/job_7/step_0/memory.max", "9000"),
            ("slurm/job_7/step_0/task_0/memory.max", "max"),
            ("slurm/job_8/memory.max", "1"),
        ];
        assert_eq!(room(0, "0::/slurm/job_7/step_0/task_0", UNIFIED, &files), Some(3000));
        assert_eq!(room(0, "0::/user.slice", UNIFIED, &files), None);
    }

    #[test]
    fn swap_counts_as_far_as_the_group_may_use_it() {
        let files = [("memory.max", "4000"), ("memory.swap.max", "300"), ("memory.swap.current", "100")];
        assert_eq!([50, 900].map(|swap| room(swap, "0::/", UNIFIED, &files)), [Some(4050), Some(4200)]);
        assert_eq!(room(900, "0::/", UNIFIED, &files[..1]), Some(4900));
    }

    #[test]
    fn version_1_is_read_on_a_host_and_in_a_container() {
        let groups = "5:cpu,cpuacct:/other\n4:memory:/jobs/a\n0::/";
        let mount = |part: &str| format!("40 30 0:35 {part} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory");
        let files = [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/jobs/a/memory.limit_in_bytes", "2000"),
            ("memory/jobs/a/memory.usage_in_bytes", "700"),
            ("memory/jobs/a/memory.memsw.limit_in_bytes", "2100"),
            ("memory/jobs/a/memory.memsw.usage_in_bytes", "700"),
            ("memory/jobs/a/memory.stat", "inactive_file 9\ntotal_inactive_file 200"),
        ];
        assert_eq!([0, 900].map(|swap| room(swap, groups, &mount("/"), &files)), [Some(1500), Some(1600)]);
        assert_eq!(room(0, groups, &mount("/jobs/a"), &[("memory/memory.limit_in_bytes", "2000")]), Some(2000));
    }
}
