rules:
  unpinned-uses:
    config:
      # GitHub's own actions may go by their tags, since the workflow has no secrets and writes nothing.
      policies:
        "actions/*": ref-pin
