"""The toolkit's constants, named as in epanet2_enums.h without the EN_ prefix."""

NODECOUNT, LINKCOUNT, PATCOUNT, CONTROLCOUNT = 0, 2, 3, 5

ELEVATION, TANKLEVEL, DEMAND, HEAD, PRESSURE = 0, 8, 9, 10, 11
TANKDIAM, MINVOLUME, VOLCURVE, MINLEVEL, MAXLEVEL = 17, 18, 19, 20, 21

LENGTH, INITSTATUS, INITSETTING, FLOW, STATUS, SETTING, ENERGY = 1, 4, 5, 8, 11, 12, 13
LINKPATTERN, PUMP_STATE, PUMP_HCURVE, PUMP_ECURVE, PUMP_ECOST, PUMP_EPAT = 15, 16, 19, 20, 21, 22

DURATION, HYDSTEP, PATTERNSTEP, PATTERNSTART, REPORTSTEP, STARTTIME = 0, 1, 3, 4, 5, 10
HTIME = 11

DEMANDMULT, GLOBALEFFIC, GLOBALPRICE, GLOBALPATTERN, DEMANDCHARGE, SP_GRAVITY = 4, 8, 9, 10, 11, 12
MAXCHECK = 16

CVPIPE, PIPE, PUMP, PRV, PSV, GPV = 0, 1, 2, 3, 4, 8

LOWLEVEL, HILEVEL, TIMER = 0, 1, 2

# What PUMP_STATE gives, for any link.
STATE_CLOSED = 2
STATES_FAILING = {0, 5, 6, 7}

SAVE_RESULTS, INIT_FLOWS = 1, 10

MOST_STEPS = 1_000_000
"""Our cap on one run: over twenty times the longest horizon at the audit's default step."""

FIRST_ERROR = 100
WARNINGS = {
    1: "the hydraulics did not balance",
    2: "the hydraulics were unstable",
    3: "nodes were disconnected",
    4: "a pump could not deliver its flow or head",
    5: "a valve could not deliver its flow",
    6: "pressures were negative",
}
UNBALANCED_WARNING, UNSTABLE_WARNING = 1, 2
PUMP_WARNING, VALVE_WARNING, PRESSURE_WARNING = 4, 5, 6
