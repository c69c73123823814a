class CountedTime:
    """In place of the module `time`. `ble-hci` times its batches, and a busy machine must not spoil one."""

    now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds
