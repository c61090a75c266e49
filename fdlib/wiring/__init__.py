"""One split for all drops: what is allowed (`candidates`), the `search`, and the `report`."""
