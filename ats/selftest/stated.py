"""The cases that the hand-written faults and variations were written for.

A new case need not be added: it gets automatic faults, and the variations that fit any device.
"""

DATA_ALERT, PTT_ALERT, VIDEO_ALERT = "MCData.TC_6_4_1", "MCPTT.TC_6_1_1_15", "MCVideo.TC_6_3_1"
NOTICE, OFF_NETWORK = "MCPTT.TC_6_1_1_16", "MCVideo.TC_7_3_1"
MANUAL, UPDATE, REFUSAL = "IMS.TC_21_1", "IMS.TC_21_5", "IMS.TC_21_6"
ALERTS = (DATA_ALERT, PTT_ALERT, VIDEO_ALERT)
ALIASES = ("MCData.TC_5_7", "MCPTT.TC_5_8")
ECALLS = (MANUAL, UPDATE, REFUSAL)
STATED = (*ALERTS, NOTICE, *ALIASES, *ECALLS, OFF_NETWORK)

# Without it only MCData has a receipt.
RECEIPTS = "px_MCX_SendAlertReceipt=true"
