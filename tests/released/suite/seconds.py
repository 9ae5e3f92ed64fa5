from ats.suite import external


@external("fx_Seconds")
def seconds():
    return 600
