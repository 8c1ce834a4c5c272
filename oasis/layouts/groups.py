"""Group ids of the Prices, System Demand, CRR, Public Bids and Atlas tabs. The rest stand beside their layouts."""

from oasis.wire import Group, Part, serve
from publishing.declare import Grain

HOUR = Grain.HOUR

serve(
    Group("DAM_LMP_GRP", (1, 12), [Part("PRC_LMP", "DAM")]),
    Group("RUC_LMP_GRP", (1,), [Part("PRC_LMP", "RUC")]),
    Group("HASP_LMP_GRP", (1, 3), [Part("PRC_HASP_LMP", "HASP")], HOUR),
    Group("RTPD_LMP_GRP", (1, 3), [Part("PRC_RTPD_LMP", "RTPD")], HOUR),
    Group("RTM_LMP_GRP", (1, 3), [Part("PRC_INTVL_LMP", "RTM")], HOUR),
    Group("CURR_LMP_GRP", (1,), [Part("PRC_CURR_LMP", "RTM")], HOUR),
    Group("DAM_SPTIE_LMP_GRP", (3, 4, 5), [Part("PRC_SPTIE_LMP", "DAM")]),
    Group("RTPD_SPTIE_LMP_GRP", (3, 4, 5), [Part("PRC_SPTIE_LMP", "RTPD")], HOUR),
    Group("RTD_SPTIE_LMP_GRP", (3, 4, 5), [Part("PRC_SPTIE_LMP", "RTD")], HOUR),
    Group("RTM_LAP_GRP", (6,), [Part("PRC_RTM_LAP", "RTM")]),
    Group("DAM_PRC_AS_GRP", (1,), [Part("PRC_AS", "DAM")]),
    Group("HASP_PRC_AS_GRP", (1,), [Part("PRC_AS", "HASP")]),
    Group("RTM_PRC_AS_GRP", (1,), [Part("PRC_INTVL_AS", "RTM")], HOUR),
    *(
        Group(f"{market}_SD_PRC_GRP", (1,), [Part("PRC_CNSTR", market), Part("PRC_NOMOGRAM", market)])
        for market in ("DAM", "HASP", "RTM")
    ),
    Group("CB_REF_PRC_GRP", (1, 3), [Part("PRC_DS_REF")], Grain.QUARTER),
    *(Group(f"{market}_FLEX_RAMP_GRP", (1,), [Part("PRC_FLEX_RAMP", market)]) for market in ("DAM", "RTPD", "RTD")),
    Group("DAM_MPM_LMP_GRP", (1,), [Part("PRC_MPM_LMP", "DAM")]),
    Group("HASP_MPM_LMP_GRP", (1,), [Part("PRC_MPM_RTM_LMP", "HASP")], HOUR),
    Group("RTPD_MPM_LMP_GRP", (1,), [Part("PRC_MPM_RTM_LMP", "RTPD")], HOUR),
    Group(
        "DAM_MPM_SD_PRC_GRP",
        (1,),
        [
            Part("PRC_MPM_CNSTR", "DAM", "PRC_MPM_CONSTR"),
            Part("PRC_MPM_CNSTR_CMP", "DAM", "PRC_MPM_CONSTR_CMP"),
            Part("PRC_MPM_NOMOGRAM", "DAM"),
            Part("PRC_MPM_NOMOGRAM_CMP", "DAM"),
        ],
    ),
    *(
        Group(
            f"{market}_MPM_SD_PRC_GRP",
            (1,),
            [
                Part("PRC_MPM_RTM_FLOWGATE", market),
                Part("PRC_MPM_CNSTR_CMP", market, "PRC_MPM_RTM_FLOWGATE_CMP"),
                Part("PRC_MPM_RTM_NOMOGRAM", market, nomogram),
                Part("PRC_MPM_RTM_NOMOGRAM_CMP", market, f"{nomogram}_CMP"),
            ],
        )
        for market, nomogram in (("HASP", "PRC_MPM_NOMOGRAM"), ("RTPD", "PRC_MPM_RTM_NOMOGRAM"))
    ),
    Group("RTPD_FCST_GRP", (1,), [Part("SLD_FCST", "RTM", filters={"execution_type": "RTPD"})]),
    Group("HASP_LOAD_ADJUSTMENT_GRP", (13,), [Part("LOAD_ADJUSTMENT")], note="Holds every market's adjustments."),
    Group("CRR_AGG_REV_ADJ_GRP", (7,), [Part("CRR_AGG_REV_ADJ")]),
    Group("PUB_DAM_GRP", (1, 2, 3), [Part("PUB_BID", "DAM")]),
    Group("PUB_RTM_GRP", (1, 2, 3), [Part("PUB_BID", "RTM")]),
    Group("PUB_CB_DAM_GRP", (1, 2), [Part("PUB_CB_BID", "DAM")]),
    *(
        Group(
            f"PUB_CRR_BID_{name}_GRP",
            (1, 2),
            [Part("PUB_CRR_BID", filters={"is_monthly": "N" if name == "SEASONAL" else "Y"})],
            note="The auctions whose term includes the date.",
        )
        for name in ("SEASONAL", "MONTHLY", "MTHLY")
    ),
    *(
        Group(
            f"PUB_CSP_OFFER_SET_{name}_GRP",
            (1,),
            [Part("PUB_CSP_OFFER_SET", name, filters={"solicitation": name})],
            note="The offer periods that include the date.",
        )
        for name in ("ANNUAL", "MONTHLY", "INTRAMONTHLY")
    ),
    Group("MKT_BID_CAPS_GRP", (1,), [Part("MKT_BID_CAPS")]),
    Group("PRC_CORR_GRP", (1,), [Part("PRC_CORR")]),
)
