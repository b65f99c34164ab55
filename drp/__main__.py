"""``python -m drp`` runs the drp command."""

from drp.cli._main import main

if __name__ == "__main__":
    main(prog_name="drp")
