"""Any statistic of cluster weights in; its spread, intervals and regions out."""
