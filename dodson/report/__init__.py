"""What people read: the valuation report, workbooks and XTbML. Rows go in, and a document comes out."""
