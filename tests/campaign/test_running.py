import json
import os
import pty
import resource
import select
import signal
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from support import foreign as f
from support.lab import Lab, Phone, toml
from support.outside import ATS, ats, free_port


def verdicts(folder):
    return {
        case["id"]: case["verdict"]
        for case in json.loads((folder / "result.json").read_text())["cases"]
    }


def test_ctrl_c_runs_the_postamble_and_writes_the_reports(tmp_path):
    with Lab(tmp_path, "MCData.*") as lab:
        lab.action("power-on")
        lab.process.send_signal(signal.SIGINT)
        lab.action("power-off")
        assert lab.play()["verdict"] == "inconc"
    assert "ended before this case" in (tmp_path / "run" / "report.html").read_text()
    assert "--resume" in lab.output


def test_after_kill_9_the_finished_cases_are_there_and_the_run_resumes(tmp_path):
    sets = [
        "--real-time",
        "--set=px_SettleTime=0.1",
        "--set",
        "px_TFE2=1",
        "--set",
        "px_MCX_User_A_password=one",
    ]
    command = [ATS, "execute", "TC_6_4_1", "TC_7_3_1", "TC_21_5", "--out", tmp_path, *sets]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        next(line for line in run.stdout if "TFE2 expires" in line)
        assert (
            "still writing" in ats("execute", "--resume", tmp_path, *sets).stderr
            or run.poll() is not None
        )
        run.kill()
    with (tmp_path / "events.jsonl").open("a") as record:
        record.write('{"kind": "mess')
    assert next(iter(verdicts(tmp_path).items())) == ("MCData.TC_6_4_1", "pass")
    for other, said in (
        (["--set", "px_TFE2=2"], "px_TFE2 was 1.0 and is 2.0"),
        (["--set", "px_MCX_User_A_password=two"], "password"),
    ):
        refused = ats("execute", "--resume", tmp_path, *sets, *other)
        assert refused.returncode == 2 and said in refused.stderr
    resumed = ats("execute", "--resume", tmp_path, *sets[-2:])
    assert resumed.returncode == 0 and "MCData.TC_6_4_1  Emergency" not in resumed.stdout
    assert list(verdicts(tmp_path).values()) == ["pass"] * 3


def test_a_full_disk_keeps_the_finished_cases(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    run = ats("execute", "--all", "--out", tmp_path, preexec_fn=limit)
    assert run.returncode == 3 and "--resume" in run.stderr and "Traceback" not in run.stderr
    assert set(verdicts(tmp_path).values()) == {"pass"} and len(verdicts(tmp_path)) < 10
    assert ats("execute", "--resume", tmp_path).returncode == 0
    assert list(verdicts(tmp_path).values()) == ["pass"] * 10


def test_a_device_that_did_not_switch_off_is_switched_off_before_the_next_case(tmp_path):
    with Lab(tmp_path, "MCData.*", px_GuardTime=0.1) as lab:
        lab.action("power-on")
        lab.action("power-off")
        lab.reply(2)
        lab.action("power-off")
        lab.action("power-on")


def test_a_closed_pipe_costs_no_verdict(tmp_path):
    with subprocess.Popen(
        [ATS, "execute", "MCData.*", "--out", tmp_path], stdout=subprocess.PIPE
    ) as run:
        run.stdout.close()
    assert (run.returncode, list(verdicts(tmp_path).values())) == (0, ["pass"] * 2)


def test_only_a_named_case_must_apply(tmp_path):
    assert (
        ats("execute", "MCData.*", "--set=pc_MCData_FunctionalAlias=no", cwd=tmp_path).returncode
        == 0
    )
    assert (
        ats(
            "execute", "TC_6_4_1", "TC_5_7", "--set=pc_MCData_FunctionalAlias=no", cwd=tmp_path
        ).returncode
        == 3
    )


def test_without_a_terminal_the_operator_mode_refuses_at_once(tmp_path):
    (tmp_path / "pixit.toml").write_text("")
    run = ats("execute", "TC_6_4_1", "--device", tmp_path, cwd=tmp_path, stdin=subprocess.DEVNULL)
    assert run.returncode == 2 and "no terminal" in run.stderr and not (tmp_path / "runs").exists()


@pytest.mark.parametrize(("key", "verdict"), [("y", "pass"), ("n", "fail"), ("?", "inconc")])
def test_the_operator_at_a_terminal(tmp_path, key, verdict):
    bench = SimpleNamespace(host="127.0.0.1", port=free_port())
    (tmp_path / "pixit.toml").write_text(
        toml(f.PIXIT | {"px_SS_SipPort": bench.port, "px_GuardTime": 1})
    )
    ours, theirs = pty.openpty()
    phone, screen = Phone(bench), ""

    def wait_for(text):
        nonlocal screen
        while text not in screen:
            assert select.select([ours], [], [], 60)[0], screen
            screen += os.read(ours, 4096).decode()
        screen = screen.partition(text)[2]

    with subprocess.Popen(
        [ATS, "execute", "TC_6_4_1", "--device", tmp_path, "--out", tmp_path / "run"],
        stdin=theirs,
        stdout=theirs,
    ) as run:
        try:
            wait_for("Switch the device on.")
            phone.register()
            wait_for(f"Send an MCData emergency alert to the group {f.GROUP}")
            # A person who reads for longer than the guard time.
            time.sleep(1.2)
            phone.procedure(phone.alert())
            wait_for("succeeded?")
            os.write(ours, b"\n")
            wait_for("y = yes")
            os.write(ours, f"{key}\n".encode())
            if verdict == "pass":
                wait_for("Cancel the MCData emergency alert.")
                os.write(ours, b"\n")
                phone.procedure(phone.cancel())
            wait_for("Switch the device off.")
            os.write(ours, b"\n")
            wait_for("report.html")
            run.wait(60)
        finally:
            run.kill()
    assert verdicts(tmp_path / "run") == {"MCData.TC_6_4_1": verdict}
    report = (tmp_path / "run" / "report.html").read_text()
    assert "the device, by acting" in report
    assert "t_Guard expires" not in report


def doctor(folder, **pixit):
    working = {
        "px_SS_SipPort": free_port(),
        "px_PC5_Port": free_port(),
        "px_UT_Mode": "command",
        "px_UT_Command": ["true"],
    }
    (folder / "pixit.toml").write_text(toml(f.PIXIT | working | pixit))
    return ats("doctor", "--device", folder)


def test_the_doctor_passes_a_good_bench_and_names_its_placeholders(tmp_path):
    run = doctor(tmp_path)
    assert (
        run.returncode == 0 and "px_GNSS_Location1_Latitude still has its placeholder" in run.stdout
    )
    assert "px_AuthK" not in run.stdout


def test_the_doctor_finds_the_usual_mistakes(tmp_path):
    nobody = f"tcp:127.0.0.1:{free_port()}"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for pixit, said in (
            ({"px_SS_Address": "192.0.2.77"}, "not an address of this host"),
            ({"px_SS_SipPort": taken.getsockname()[1]}, "already in use"),
            ({"px_UT_Command": ["./missing"]}, "cannot start ./missing"),
            ({"px_UT_Mode": "at", "px_UT_AtPort": nobody}, "upper tester: cannot open"),
            (
                {"px_GNSS_Mode": "scpi", "px_GNSS_Port": nobody, "px_GNSS_ScpiCommands": ["X"]},
                "GNSS simulator: cannot open",
            ),
        ):
            run = doctor(tmp_path, **pixit)
            assert run.returncode == 3 and said in run.stdout


def test_the_pytest_plugin_with_four_devices_on_two_workers(tmp_path):
    for number in range(4):
        (tmp_path / f"ue{number}").mkdir()
        (tmp_path / f"ue{number}" / "pics.toml").write_text("pc_MCData = true")
        (tmp_path / f"ue{number}" / "pixit.toml").write_text(
            'px_UT_Mode = "reference"\n' + 'px_SS_Address = "192.0.2.77"' * (number == 3)
        )
    pytest_ = [sys.executable, "-m", "pytest", "-v", "-p", "no:cacheprovider"]
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 300}
    assert subprocess.run(pytest_, **options).returncode == 5
    run = subprocess.run(
        [*pytest_, "-n", "2", *(f"--ats-device=ue{n}" for n in range(4))], **options
    )
    lines = [
        line.split() for line in run.stdout.splitlines() if line.startswith("[gw") and "::" in line
    ]
    assert sorted(words[-2] for words in lines) == ["FAILED"] * 2 + ["PASSED"] * 6, run.stdout
    assert len({(words[0], words[-1].partition("::")[0]) for words in lines}) == 4
    assert len({words[0] for words in lines}) == 2 and "INCONC" in run.stdout
