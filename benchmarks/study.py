"""How a study of fixed work scales from one worker to two."""

from pathlib import Path

from harness import SCRATCH, header, main, row, threefield

STUDY = 'problem = "P||sum w_j C_j"\njobs = 2000\nmachines = 5\ninstances = 100\nalgorithms = ["sk-c rounds=10000"]\n'


def workers(data: Path) -> None:
    header("100 runs", "seconds", "speed-up")
    folder = Path(SCRATCH.name)
    (folder / "study.toml").write_text(STUDY)
    one, two = (threefield("study", folder / "study.toml", "--workers", k, "-o", folder / f"{k}.jsonl") for k in (1, 2))
    assert one.code == two.code == 0
    row("one worker", one.seconds, "")
    row("two workers", two.seconds, one.seconds / two.seconds)


if __name__ == "__main__":
    main(workers)
