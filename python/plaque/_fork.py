"""Makes a fork wait while another thread holds a lock that the child would never see released."""

import os
import threading

# Held while a part of the package is imported, and while a sweep uses HDF5.
SETTING_UP = threading.RLock()
os.register_at_fork(
    before=SETTING_UP.acquire, after_in_parent=SETTING_UP.release, after_in_child=SETTING_UP.release
)
