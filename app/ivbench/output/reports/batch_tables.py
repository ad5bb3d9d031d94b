from ivbench.present.batch import mean_cell_table, optional_tables, ranking_table, summary

__all__ = ["mean_cell_table", "optional_tables", "ranking_table", "summary"]
