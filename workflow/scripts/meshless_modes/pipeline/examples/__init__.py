"""Small synthetic records whose modes are known, for `meshless-modes example`."""
