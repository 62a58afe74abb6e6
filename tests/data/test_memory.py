import subprocess
import sys

import pytest

from pitwise.data.files.memory import room_in_groups

NO_LIMIT = 9223372036854771712


def room(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return min(room_in_groups(root), default=None)


def test_version_2_counts_a_parents_limit_and_its_use_less_cached_files(tmp_path):
    files = {
        "proc/self/cgroup": "0::/jobs/mine",
        "sys/fs/cgroup/jobs/mine/memory.max": "max",
        "sys/fs/cgroup/jobs/memory.max": 6000,
        "sys/fs/cgroup/jobs/memory.current": 5000,
        "sys/fs/cgroup/jobs/memory.stat": "file 4100\ninactive_file 3000\nactive_file 1000",
    }
    assert room(tmp_path, files) == 5000


def test_version_1_finds_the_processs_own_group(tmp_path):
    files = {
        "proc/self/cgroup": "5:cpu,cpuacct:/\n4:memory:/job\n0::/",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": NO_LIMIT,
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": 6000,
        "sys/fs/cgroup/memory/job/memory.usage_in_bytes": 2500,
        "sys/fs/cgroup/memory/job/memory.stat": "inactive_file 1\ntotal_inactive_file 500",
    }
    assert room(tmp_path, files) == 4000


def test_a_container_sees_its_own_group_at_the_top(tmp_path):
    files = {
        "proc/self/cgroup": "4:memory:/docker/0123abcd",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": 6000,
    }
    assert room(tmp_path, files) == 6000


def test_other_systems_have_no_groups(tmp_path):
    assert room(tmp_path, {}) is None


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_ulimit_counts(limit):
    program = (
        "import resource; from pitwise.data.files.memory import free_memory; "
        f"resource.setrlimit(resource.{limit}, (500_000_000,) * 2); print(free_memory())"
    )
    assert 0 < int(subprocess.check_output([sys.executable, "-P", "-c", program])) < 500_000_000
