from ivbench.present.table import Table as Table
