"""The `gyro` program. It imports almost nothing until it can handle a Ctrl-C."""

import os
import sys

from gyro_cli import process


def main() -> None:
    try:
        process.watch_for_interrupt()
        process.guard_streams()
        process.skip_needless_collections()
        # gyro's matrices are small: BLAS threads would only slow them, and change their rounding.
        os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
        from gyro_cli.commands import app

        try:
            app(prog_name="gyro")
        except SystemExit as end:
            # After a Ctrl-C among the arguments click gives 1, which here means `not met`.
            if end.code == 1 and process.was_interrupted():
                sys.exit(process.INTERRUPTED)
            raise
    except (Exception, KeyboardInterrupt):
        if os.environ.get("GYRO_DEBUG") or not process.was_interrupted():
            raise
        print("Interrupted.", file=sys.stderr)
        sys.exit(process.INTERRUPTED)
