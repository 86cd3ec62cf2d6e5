"""The `meshless-modes` command."""
