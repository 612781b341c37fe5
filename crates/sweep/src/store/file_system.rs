//! Whether processes on several nodes may write different parts of one file.
//!
//! POSIX promises that they may. NFS does not keep the promise: Linux widens a write to its whole cached
//! page (`nfs_can_extend_write`), and so undoes what another node wrote there.

use std::path::Path;

use crate::Error;
use crate::setting::Remedy;

/// With the numbers of statfs(2).
const SAFE: [(&str, u32); 12] = [
    ("ext4", 0xef53),
    ("xfs", 0x5846_5342),
    ("btrfs", 0x9123_683e),
    ("zfs", 0x2fc1_2fc1),
    ("f2fs", 0xf2f5_2010),
    ("tmpfs", 0x0102_1994),
    ("overlay", 0x794c_7630),
    ("apfs", 0x4253_5041),
    ("hfs", 0x482b),
    ("lustre", 0x0bd0_0bd0),
    ("gpfs", 0x4750_4653),
    ("ceph", 0x00c3_6400),
];
const NFS: (&str, u32) = ("nfs", 0x6969);

/// Refuses a folder on NFS, and one on an unknown file system unless that `is_trusted`.
pub fn check_shared_writes(folder: &Path, is_trusted: bool) -> Result<(), Error> {
    let name = rustix::fs::statfs(folder).map_or("unknown".into(), |found| name_of(&found));
    match problem_with(&name, is_trusted) {
        Some((problem, remedy)) => Err(Error::unusable(folder, problem).with_remedy(remedy)),
        None => Ok(()),
    }
}

fn problem_with(name: &str, is_trusted: bool) -> Option<(String, Remedy)> {
    if name == NFS.0 {
        let problem =
            "it is on NFS, where nodes that write to one file can undo each other's work;";
        return Some((problem.into(), Remedy::UseOrdinaryShards));
    }
    let is_known = SAFE.iter().any(|safe| safe.0 == name);
    let problem = format!(
        "it is on a file system ({name}) on which shards in place are not known to be safe;"
    );
    (!is_known && !is_trusted).then_some((problem, Remedy::UseOrdinaryShardsOrTrust))
}

#[cfg(target_os = "linux")]
fn name_of(found: &rustix::fs::StatFs) -> String {
    name_of_number(found.f_type as u32)
}

#[cfg(not(target_os = "linux"))]
fn name_of(found: &rustix::fs::StatFs) -> String {
    let letters = found.f_fstypename.iter().take_while(|&&letter| letter != 0);
    letters.map(|&letter| char::from(letter as u8)).collect()
}

#[cfg(any(target_os = "linux", test))]
fn name_of_number(number: u32) -> String {
    let known = SAFE.into_iter().chain([NFS]).find(|known| known.1 == number);
    known.map_or_else(|| format!("type {number:#x}"), |known| known.0.into())
}

#[test]
fn only_an_unknown_file_system_can_be_trusted() {
    let problem = |number, is_trusted| problem_with(&name_of_number(number), is_trusted);
    let (lustre, nfs, fuse) = (0x0bd00bd0, 0x6969, 0x65735546);
    assert!(problem(lustre, false).is_none() && problem(fuse, true).is_none());
    assert!(matches!(problem(fuse, false), Some((_, Remedy::UseOrdinaryShardsOrTrust))));
    assert!(matches!(problem(nfs, true), Some((_, Remedy::UseOrdinaryShards))));
}
